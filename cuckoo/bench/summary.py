"""Says where CuckooDict won and lost: once for all families, then where one differs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import mode

from cuckoo.bench.units import ratio

LEVEL = 1.05  # figures closer than this are within the noise, and count as a draw
WON, LOST, DREW = VERDICTS = "won", "lost to dict", "drew"


def summary(ratios: Mapping[str, Mapping[str, float]], families: Sequence[str]) -> Iterator[str]:
    """`ratios` are to dict, by the row's label and then by family."""
    if not families:
        return
    shared: dict[str, list[str]] = defaultdict(list)
    own: dict[str, dict[str, list[str]]] = {family: defaultdict(list) for family in families}
    for label, row in ratios.items():
        verdicts = {family: _verdict(row[family]) for family in families}
        usual = mode(verdicts.values())
        agreeing = [row[family] for family in families if verdicts[family] == usual]
        shared[usual].append(_with_margin(label, usual, agreeing))
        for family, verdict in verdicts.items():
            if verdict != usual:
                own[family][verdict].append(_with_margin(label, verdict, [row[family]]))
    yield f"CuckooDict with {families[0]}" if len(families) == 1 else "CuckooDict"
    yield from (_line(verdict, shared[verdict]) for verdict in VERDICTS)
    for family, labels in own.items():
        if labels:
            yield f"Except with {family}"
            yield from (_line(verdict, labels[verdict]) for verdict in VERDICTS if labels[verdict])


def _verdict(relative: float) -> str:
    if relative < 1 / LEVEL:
        return WON
    return LOST if relative > LEVEL else DREW


def _with_margin(label: str, verdict: str, ratios: Sequence[float]) -> str:
    if verdict == DREW:
        return label
    margins = [1 / relative if verdict == WON else relative for relative in ratios]
    least, most = ratio(min(margins)), ratio(max(margins))
    return f"{label} ({least})" if least == most else f"{label} ({least} to {most})"


def _line(verdict: str, labels: Sequence[str]) -> str:
    return f"  {verdict}: {'; '.join(labels) or 'nothing'}"
