"""An LWD filter's coefficients for the report and for other tools."""

from fwl_design.fixed.word import Fixed
from fwl_design.structures.coefficients import words_of
from fwl_design.structures.description import BranchDiagram, CArray, CsvTable, Listing
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.graph import section_names


def _box_text(name: str, section: Fixed) -> str:
    labels = ["γ0"] if len(section.values) == 1 else ["γA", "γB"]
    lines = [f"All-pass {name}"]
    for label, gamma in zip(labels, section.values, strict=True):
        lines.append(f"{label} = {gamma}/{1 << section.fraction_bits}")
    return "\n".join(lines)


def branch_diagram(lwd: Lwd) -> BranchDiagram:
    """A box for each section of each branch."""
    upper, lower = section_names(lwd)
    return BranchDiagram(
        upper=[_box_text(name, section) for name, section in upper.items()],
        lower=[_box_text(name, section) for name, section in lower.items()],
        sign=lwd.sign,
    )


def section_listing(lwd: Lwd) -> Listing:
    """A row for each section: of real values for CSV, and of integers with one binary point for C."""
    fraction_bits = max(section.fraction_bits for section in words_of(lwd))
    real_rows = []
    integer_rows = []
    for side, branch in enumerate(lwd.branches, 1):
        for section in branch:
            real_rows.append([side, *section.real.tolist()])
            gammas = [gamma << (fraction_bits - section.fraction_bits) for gamma in section.values]
            padding = [0] * (2 - len(gammas))
            integer_rows.append([side, len(gammas), *gammas, *padding])
    return Listing(
        stated={"fraction_bits": fraction_bits, "sign": lwd.sign},
        csv=CsvTable(
            "H = (A1 + sign * A2) / 2. Exact values; a section in each row.", real_rows, "branch gamma_a gamma_b"
        ),
        c_remark=f"a row is a section's branch, its order, and its gammas times 2^{fraction_bits}.",
        c_arrays=[CArray("sections", integer_rows, is_matrix=True)],
    )
