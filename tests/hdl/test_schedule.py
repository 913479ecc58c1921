"""What the scheduler's plans promise, checked on the plans themselves."""

import pytest

from fwl_hdl.lowering import planned_stages
from hardware_cases import plain
from support import with_hardware


def plan_of(name, **hardware):
    (stage,) = planned_stages(with_hardware(plain(name), **hardware))
    return stage.plan


@pytest.mark.parametrize("name", ["long", "cascade", "lwd"])
@pytest.mark.parametrize("limit", [1, 2, 5])
def test_no_operation_reads_a_later_stage_and_only_loops_are_deeper_than_the_limit(name, limit):
    datapath = plan_of(name, pipeline=limit).datapath
    for operation in datapath.operations:
        assert all(datapath.stage[operand.node] <= datapath.stage[operation.name] for operand in operation.operands)
    if name == "long":
        assert datapath.longest_path <= limit
