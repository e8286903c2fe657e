"""Several levels of exposure within each of several strata, as a cohort and a case-control study sample them.

A parameter with a value for each level takes a list for each stratum. One list alone holds in every stratum.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fourfold.core import layout
from fourfold.core.sampling import Form, Kind, Parameters, SamplingModel
from fourfold.designs import _recording as recording
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import is_list, length_mismatch

Stratum = Parameters
"""One stratum's parameters, as the design's model for a single table takes them."""


def levels_in_strata_model(
    model_id: str,
    parameters: Mapping[str, Kind],
    one_table: SamplingModel,
    samples_of: Callable[[Stratum], Sequence[recording.Sample]],
) -> SamplingModel:
    """Return the model in which each stratum is drawn as under the model `one_table`.

    `samples_of` gives the samples that make up one stratum's table.
    """

    def varying_parameters(scenario: Parameters) -> dict[str, Any]:
        """Return the parameters that the scenario gives stratum by stratum, by name.

        These are the lists of lists, and the plain lists of the kind `sizes`. Any other holds in every stratum.
        """
        varying = {}
        for name, kind in parameters.items():
            value = scenario[name]
            if is_list(value) and (kind == "sizes" or is_list(value[0])):
                varying[name] = value
        return varying

    def strata_of(scenario: Parameters) -> list[Stratum]:
        """Return the parameters of each stratum."""
        varying = varying_parameters(scenario)
        strata: list[Stratum] = []
        for values in zip(*varying.values(), strict=True):
            strata.append({**scenario, **dict(zip(varying, values, strict=True))})
        return strata

    def obstacle(scenario: Parameters) -> str | None:
        """Return why the scenario is not two or more possible strata with the same number of levels, or else None."""
        varying = varying_parameters(scenario)
        if max(map(len, varying.values()), default=1) < 2:
            return "no parameter has a value for each of two or more strata (in the grid, add a pair of brackets)"
        mismatch = length_mismatch(varying, "strata")
        if mismatch:
            return mismatch
        levels = {}
        for number, stratum in enumerate(strata_of(scenario), 1):
            reason = one_table.obstacle(stratum)
            if reason:
                return reason
            levels[f"stratum {number}"] = range(one_table.form(stratum).rows)
        return length_mismatch(levels, "levels")

    def expected(scenario: Parameters) -> list[Any]:
        """Return each stratum's table of expected counts."""
        return [one_table.expected(stratum) for stratum in strata_of(scenario)]

    def distribution(scenario: Parameters) -> Multinomials:
        """Return the distribution of all the strata's recorded tables."""
        tables = [samples_of(stratum) for stratum in strata_of(scenario)]
        return recording.recorded_distribution(scenario, tables, stacked=True)

    def form(scenario: Parameters) -> Form:
        """Return the stratified form, with as many rows as each stratum has levels."""
        first_stratum = strata_of(scenario)[0]
        return Form((layout.STRATA_BY_LEVELS, layout.STRATA), rows=one_table.form(first_stratum).rows)

    return SamplingModel(
        id=model_id,
        sampling="stratified_levels",
        parameters=parameters,
        expected=expected,
        distribution=distribution,
        obstacle=obstacle,
        form=form,
        optional=recording.ERROR_RATES,
        wording=one_table.wording,
    )
