"""What a target's DSP blocks take in of a pipeline, besides its products."""

from dataclasses import replace

from fwl_hdl.schedule.operations import Operation, Product, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register, Source
from fwl_hdl.targets.target import Target


def _is_plain_sum(operation: Operation) -> bool:
    function = operation.function
    return isinstance(function, Sum) and not function.has_one_sign and len(operation.operands) == 2


class DspPacking:
    """The adders and registers that lie in the DSP blocks, as Yosys packs them."""

    def __init__(self, pipeline: Pipeline, target: Target) -> None:
        self._pipeline = pipeline
        self._dsp = target.dsp
        self.pre_adders: set[str] = set()
        self.post_adders: set[str] = set()
        self.products: set[str] = set()  # Those that share their block with an adder.
        self.registers: set[Register] = set()
        products = [operation for operation in pipeline.operations if isinstance(operation.function, Product)]
        if not self._dsp.has_registers:
            return
        shared = {name for group in pipeline.shared_multipliers for name in group}
        for product in products:
            if product.name not in shared:
                self._pack(product)

    def _past_a_register(self, source: Source) -> Source | None:
        """The only reader of a source, past one register, which the block takes in."""
        reader = self._pipeline.only_reader(source)
        if not isinstance(reader, Register) or reader in self._pipeline.memories:
            return reader
        self.registers.add(reader)
        return self._pipeline.only_reader(reader)

    def _pack(self, product: Operation) -> None:
        assert isinstance(product.function, Product)
        operations = self._pipeline.by_name
        sample = operations[product.operands[0].node]
        constant_bits = product.function.factor_bits
        most_wide, most_narrow = self._dsp.operand_bits
        if max(sample.bits, constant_bits) > most_wide or min(sample.bits, constant_bits) > most_narrow:
            return

        is_pre_adder = self._dsp.has_pre_adder and _is_plain_sum(sample) and sample.bits >= constant_bits
        if is_pre_adder and self._past_a_register(sample.name) == product.name:
            self.pre_adders.add(sample.name)
            self.products.add(product.name)

        reader = self._past_a_register(product.name)
        if not self._dsp.has_post_adder or not isinstance(reader, str):
            return
        if reader in self.post_adders or not _is_plain_sum(operations[reader]):
            return
        addends = operations[reader].operands
        is_shifted = any(addend.shift for addend in addends if addend.node == product.name)
        if not is_shifted and not any(addend.negate for addend in addends):
            self.post_adders.add(reader)
            self.products.add(product.name)
            self._past_a_register(reader)


def with_adders_in_blocks(pipeline: Pipeline, target: Target) -> Pipeline:
    """The same pipeline, with its products and pre-adders marked to be written in the form that synthesis packs."""
    packing = DspPacking(pipeline, target)
    if not packing.products:
        return pipeline
    operations = []
    for operation in pipeline.operations:
        function = operation.function
        if isinstance(function, Product) and operation.name in packing.products and len(function.constants) == 1:
            operation = replace(operation, function=replace(function, hides_constant=True))
        operations.append(operation)
    return replace(pipeline, operations=tuple(operations))
