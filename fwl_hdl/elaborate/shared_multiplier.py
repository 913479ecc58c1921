"""A multiplier that serves products in several stages of a datapath."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from amaranth import Const, Mux, Value, signed

from fwl_hdl.blocks.block import Section, named
from fwl_hdl.schedule.operations import Operation, Product


def _by_stage(options: Sequence[tuple[Value, list[Value]]]) -> Value:
    """The value one of whose marks is high. The last needs no test."""
    *tested, (value, _) = options
    for option, marks in reversed(tested):
        value = Mux(reduce(or_, marks), option, value)
    return value


class SharedMultiplier:
    """Collects its products' operands as the stages are laid out. Its logic goes with the last of them."""

    def __init__(self, name: str, products: Sequence[Operation]) -> None:
        self._name = name
        self._left = len(products)
        self._result = named(name, signed(max(product.bits for product in products)), "Several stages share it")
        self._samples: dict[object, tuple[Value, list[Value]]] = {}
        self._factors: dict[object, tuple[Value, list[Value]]] = {}
        bits = max(product.function.factor_bits for product in products if isinstance(product.function, Product))
        self._factor_shape = signed(bits)

    def product(self, section: Section, factor: int | Value, source: object, sample: Value, is_due: Value) -> Value:
        """The product of a sample, while `is_due` is high. Products with the same `source` have the same sample."""
        self._samples.setdefault(source, (sample, []))[1].append(is_due)
        if isinstance(factor, int):
            self._factors.setdefault(factor, (Const(factor, self._factor_shape), []))[1].append(is_due)
        else:
            self._factors[factor.name] = (factor, [is_due])
        self._left -= 1
        if not self._left:
            self._multiply(section)
        return self._result

    def _multiply(self, section: Section) -> None:
        samples = list(self._samples.values())
        sample_shape = signed(max(len(sample) for sample, _ in samples))
        remark = "At most one of these stages holds a sample"
        sample = section.wire(f"{self._name}_sample", _by_stage(samples), sample_shape, remark)
        factor = section.wire(f"{self._name}_factor", _by_stage(list(self._factors.values())), self._factor_shape)
        section.m.d.comb += self._result.eq(sample * factor)
