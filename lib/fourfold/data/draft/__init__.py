"""Draft a first config for a file: survey its columns, guess their roles, and write the guesses out to be checked.

- `outcome` is a column with a name or values such as "case", "ill" or "died", or else the last with two values. Its
  further values, or blanks beside a single mark, become `non_event`. Like `cells`, it is only suggested.
- `cells` and `by` are for four columns of counts, or events with totals. `cross_table` is for a column of labels beside
  two columns of counts.
- `count` is the file's own weight, a name such as "n", or whole numbers beside columns that list each combination once.
- `set` is a name such as "pair", or a column in which nearly every value has one case.
- `strata` are age groups, sex, centre and the like, unless they have missing values or there are matched sets.
- `exposures` are the other columns with up to 12 labels or 8 numbers. Bands, doses and ordered factors get `levels`.
  Other numbers are cut near their thirds.
- `missing` has words such as "unknown", and codes such as 999 that stand apart. NA among two-letter codes is kept.
- `variables` merge spellings that differ only in case, and read blanks beside a single mark as no.
- Identifiers, dates, free text and other likely outcomes are left out, each with the reason.
"""
