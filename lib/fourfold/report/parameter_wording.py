"""Words for the parameters that mean the same under any sampling model, in studies and in sample sizes."""

from fourfold.core.sampling import SamplingModel
from fourfold.core.text import Text

_WORDING = {
    "label": Text("Scenario", noun="“{value}”"),
    "contrast": Text("Contrast", noun="the contrast “{value}”"),
    "ratio": Text("Allocation ratio"),
    "level": Text("Confidence level", noun="a confidence level of {percent}"),
    "n": Text("Subjects", noun="{value} subjects"),
    "sample": Text("Sample", noun="{value} in the sample"),
    "subsample": Text("Subsample", noun="{value} in the subsample"),
    "prevalence": Text("Prevalence", noun="a prevalence of {percent}"),
    "delta": Text("Accuracy of the reference", noun="a reference answer that is right for {percent}"),
    "both": Text("Event in both", noun="the event in both observations in {percent} of pairs"),
    "first_only": Text("In the first only", noun="the event in only the first in {percent} of pairs"),
    "second_only": Text("In the second only", noun="the event in only the second in {percent} of pairs"),
    "scores": Text("Scores", noun="the scores {value}"),
    "false_negative": Text("False negative rate", noun="a false negative rate of {percent}"),
    "false_positive": Text("False positive rate", noun="a false positive rate of {percent}"),
    "exposure_false_negative": Text(
        "False negative rate for the exposure", noun="a false negative rate of {percent} for the exposure"
    ),
    "exposure_false_positive": Text(
        "False positive rate for the exposure", noun="a false positive rate of {percent} for the exposure"
    ),
    "outcome_false_negative": Text(
        "False negative rate for the outcome", noun="a false negative rate of {percent} for the outcome"
    ),
    "outcome_false_positive": Text(
        "False positive rate for the outcome", noun="a false positive rate of {percent} for the outcome"
    ),
}


def parameter_wording(model: SamplingModel | None, parameter: str) -> Text | None:
    """Return the words for a parameter, or None if it has none. The sampling model's own words come first.

    The text's title is a heading. Its noun goes in a sentence, once {value} or {percent} is filled in.
    """
    if model and parameter in model.wording:
        return model.wording[parameter]
    return _WORDING.get(parameter)
