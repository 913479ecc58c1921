"""An Nth-band filter's coefficients for the report and for other tools."""

from fwl_design.fixed import csd
from fwl_design.structures.all_pass.adaptors import adaptor_table
from fwl_design.structures.description import CArray, CsvTable, Listing, Table
from fwl_design.structures.nth_band.coefficients import NthBand, sections_of
from fwl_design.structures.nth_band.graph import section_names


def coefficient_table(nth_band: NthBand) -> Table:
    """A row for each adaptor, and one for the scale."""
    table = adaptor_table(section_names(nth_band))
    (scale,) = nth_band.sum_scale.values
    fraction_bits = nth_band.sum_scale.fraction_bits
    row = ["scale", f"{scale} · 2^{-fraction_bits}", csd.spelled(scale, fraction_bits), csd.adders(scale), "", "", ""]
    return Table(table.heads, [*table.rows, row])


def section_listing(nth_band: NthBand) -> Listing:
    """A row for each section: of real values for CSV, and of integers with one binary point for C."""
    fraction_bits = max(section.fraction_bits for section in sections_of(nth_band))
    real_rows = []
    integer_rows = []
    for delay, branch in enumerate(nth_band.all_passes):
        for section in branch:
            real_rows.append([delay, float(section.real[0])])
            integer_rows.append([delay, section.values[0] << (fraction_bits - section.fraction_bits)])
    factor = len(nth_band.all_passes)
    scale = nth_band.sum_scale
    formula = (
        f"H = {scale.values[0]} * 2^{-scale.fraction_bits} * sum of z^-n An(z^{factor}) for n < {factor}, "
        "where An is a cascade of (-gamma + z^-1) / (1 - gamma z^-1)."
    )
    return Listing(
        stated={"fraction_bits": fraction_bits, "branches": factor},
        csv=CsvTable(f"{formula} Exact values; a section in each row.", real_rows, "n gamma"),
        c_remark=f"{formula} A row is a section's n, and its gamma times 2^{fraction_bits}.",
        c_arrays=[CArray("sections", integer_rows, is_matrix=True)],
    )
