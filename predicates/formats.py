"""The paper's tables as text, JSON, LaTeX or C++."""

import json
import re

from predicates.cpp import header
from predicates.paper import paper_table
from predicates.tables import Row, Table

_UNRESOLVED = "No constant row: where every row vanishes, the sign is unresolved."


def render(predicates: list[str] | None, schemes: list[str], form: str) -> str:
    """The tables of some predicates under some schemes. By default, those that the paper prints; in C++, all."""
    if form == "cpp":
        return header(predicates or ["compare", "orient", "order"], schemes)
    tables = [paper_table(predicate, scheme) for predicate in predicates or ["orient", "order"] for scheme in schemes]
    if form == "json":
        return json.dumps([_as_json(table) for table in tables], indent=1)
    return "\n\n".join(map(_as_latex if form == "latex" else _as_text, tables))


def _argument_names(table: Table) -> list[str]:
    return [a.name.removeprefix("a") for a, *_ in table.arguments]


def _title(table: Table) -> str:
    names = _argument_names(table)
    return f"{table.predicate}({', '.join(names)}) under {table.scheme}, for ids {' < '.join(sorted(names))}"


def _as_json(table: Table) -> dict[str, object]:
    rows = [
        {
            "depth": depth,
            "product": row.product,
            "terms": row.terms,
            "operations": row.operations,
            "expression": str(row),
        }
        for depth, row in enumerate(table.rows)
    ]
    return {
        "predicate": table.predicate,
        "scheme": table.scheme,
        "arguments": _argument_names(table),
        "has_constant_row": table.has_constant_row,
        "rows": rows,
    }


def _as_text(table: Table) -> str:
    width = max(len("product"), *(len(row.product) for row in table.rows))
    lines = [_title(table), f"depth  terms  operations  {'product':{width}}  expression"]
    lines += [
        f"{depth:5}  {row.terms:5}  {row.operations:10}  {row.product:{width}}  {row}"
        for depth, row in enumerate(table.rows)
    ]
    return "\n".join(lines + [_UNRESOLVED] * (not table.has_constant_row))


def _latex_row(depth: int, row: Row) -> str:
    product = re.sub(r"e\(([ab])(\w)\)", r"\\varepsilon_{\2,\1}", row.product)
    product = re.sub(r"^e\b", r"\\varepsilon", re.sub(r"d\(([ab])(\w)\)", r"\\partial \1_\2", product))
    product = product.replace("delta", r"\delta_")
    expression = re.sub(r"([abuv])(\w)", r"\1_\2", str(row)).replace("**", "^").replace("*", " ")
    return rf"{depth} & {row.terms} & {row.operations} & ${product}$ & \raggedright ${expression}$ \tabularnewline"


def _as_latex(table: Table) -> str:
    lines = [f"% {_title(table)}. Needs the longtable package.", r"\begin{longtable}{rrrlp{0.5\linewidth}}"]
    lines += [
        r"Depth & Terms & Operations & Product & Expression \\ \hline",
        *(_latex_row(*row) for row in enumerate(table.rows)),
    ]
    return "\n".join([*lines, r"\end{longtable}", *[_UNRESOLVED] * (not table.has_constant_row)])
