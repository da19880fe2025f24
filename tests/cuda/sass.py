"""Finds endless loops in NVIDIA machine code (SASS), as nvdisasm prints it.

A loop can end only if the condition of one of its exits can change from one iteration to the next.
That takes a loop-carried value, a clock, or memory that is read again and may have been written.
`nvdisasm --life-range-mode narrow` marks the registers that each instruction reads and writes, so
the data flow needs no table of opcodes.
"""

import re
from typing import NamedTuple

import networkx as nx

_INSTRUCTION = re.compile(r"\s*/\*[0-9a-f]+\*/\s+(@!?\w+ )?(.*?)\s*;\s*// (\|.*)")
_LABEL = re.compile(r"(\S+):")
_TARGET = re.compile(r"`\((\S+)\)")
_PREDICATE = re.compile(r"\bU?P\d\b")
_ALWAYS_FRESH = re.compile(
    r"^ATOM|^LD\S*\.(STRONG|MMIO)|SR_CLOCK|SR_GLOBALTIMER"
    r"|^VOTEU?\.ANY U?R\d+, U?PT, U?PT"  # the active lanes, while a warp waits to converge
    r"|^CALL|^P2R"  # nvdisasm does not always say which registers these read
)
_LOAD = re.compile(r"LD[GSL]?\b")
_STORE_OR_BARRIER = re.compile(r"(ST[GSL]?|REDG?|ATOM[GS]?|BAR)\b")


class Instruction(NamedTuple):
    text: str
    is_conditional: bool
    reads: frozenset  # of columns in nvdisasm's chart, each of which is one register
    writes: frozenset


def endless_loops(listing):
    """The instructions of each loop that nothing inside it can end."""
    code, flow = _control_flow(listing)
    return [
        [code[at].text for at in sorted(loop)]
        for loop in _loops(flow)
        if not _can_end(code, flow, loop)
    ]


def count_loops(listing):
    return sum(1 for _ in _loops(_control_flow(listing)[1]))


def _parsed(listing):
    code, labels = [], {}
    for line in listing.splitlines():
        if found := _INSTRUCTION.match(line):
            guard, text, chart = found.groups()
            reads, writes = (
                frozenset(mark.start() for mark in re.finditer(marks, chart))
                for marks in ("[vx]", "[x^]")
            )
            is_conditional = bool(guard or (text.startswith("BRA") and _PREDICATE.search(text)))
            code.append(Instruction(text, is_conditional, reads, writes))
        elif found := _LABEL.match(line):
            labels[found[1]] = len(code)
    return code, labels


def _control_flow(listing):
    """The reachable instructions, with an edge to each successor. EXIT and RET lead to "end"."""
    code, labels = _parsed(listing)
    flow = nx.DiGraph()
    flow.add_edges_from(("start", at) for name, at in labels.items() if name.startswith(".text."))
    for at, (text, is_conditional, _, _) in enumerate(code):
        opcode, target = text.split()[0], _TARGET.search(text)
        calls_subroutine = opcode.startswith("CALL") and not target[1].startswith(".L")
        # BRA.DIV leads to a copy of the next few instructions, for a diverged warp.
        if calls_subroutine or opcode == "BRA.DIV":
            flow.add_edges_from([(at, at + 1), ("start", labels[target[1]])])
        elif opcode == "BRA.CONV":  # the same, with the copy in line
            flow.add_edges_from([(at, labels[target[1]]), ("start", at + 1)])
        elif opcode.startswith("BRX"):  # a jump table, whose targets nvdisasm lists
            flow.add_edges_from((at, labels[name]) for name in re.findall(r"\.L_\w+", text))
            if is_conditional:
                flow.add_edge(at, at + 1)
        elif opcode.startswith(("BRA", "CALL", "EXIT", "RET")):
            flow.add_edge(at, "end" if opcode.startswith(("EXIT", "RET")) else labels[target[1]])
            if is_conditional:
                flow.add_edge(at, at + 1)
        else:
            flow.add_edge(at, at + 1)
    # This leaves out the branch to itself that pads every kernel.
    return code, flow.subgraph(nx.descendants(flow, "start")).copy()


def _loops(flow):
    """Each strongly connected component, and the loops that remain once its header is cut."""
    for component in nx.strongly_connected_components(flow):
        if len(component) > 1 or flow.has_edge(*[next(iter(component))] * 2):
            loop = flow.subgraph(component).copy()
            yield loop
            entries = [at for at in loop if any(source not in loop for source in flow.pred[at])]
            header = min(entries or component)
            body = loop.copy()
            body.remove_edges_from(list(loop.in_edges(header)))
            # Nested loops can share a header, so each edge back to it has a loop of its own.
            for last in loop.pred[header] if loop.in_degree(header) > 1 else ():
                inner = body.subgraph({last, *nx.ancestors(body, last)}).copy()
                inner.add_edge(last, header)
                yield inner
            yield from _loops(body)


def _can_end(code, flow, loop):
    """Follows the exits' conditions backwards, through the instructions of the loop."""
    exits = [at for at in loop if flow.out_degree(at) > loop.out_degree(at)]
    branches = [at for at in loop if loop.out_degree(at) > 1]
    changes_memory = any(_STORE_OR_BARRIER.match(code[at].text) for at in loop)
    dependencies, seen, waiting = nx.DiGraph(), set(exits), list(exits)
    while waiting:
        at = waiting.pop()
        if _ALWAYS_FRESH.search(code[at].text) or (changes_memory and _LOAD.match(code[at].text)):
            return True
        for register in code[at].reads:
            writers = _reaching_definitions(code, loop, at, register)
            if any(writer > at and _sets_constant(code[writer]) for writer in writers):
                return True  # a flag for the next iteration, as in a loop that runs twice
            dependencies.add_edges_from((at, writer) for writer in writers)
            # Which of several values arrives depends on the branches taken.
            is_merged = len(writers) > 1 or (writers and _can_bypass(loop, at, *writers))
            found = {*writers, *(branches if is_merged else ())} - seen
            seen |= found
            waiting += found
        if at in dependencies and any(nx.has_path(dependencies, w, at) for w in dependencies[at]):
            return True  # a value that is computed from itself
    return False


def _sets_constant(instruction):
    return not instruction.reads and not re.search(r"c\[|SR_", instruction.text)


def _reaching_definitions(code, loop, at, register):
    writers, seen, waiting = set(), set(loop.pred[at]), list(loop.pred[at])
    while waiting:
        earlier = waiting.pop()
        if register in code[earlier].writes:
            writers.add(earlier)
            if not code[earlier].is_conditional:
                continue
        found = set(loop.pred[earlier]) - seen
        seen |= found
        waiting += found
    return writers


def _can_bypass(loop, at, writer):
    """Whether the loop can come back to `at` without running `writer`."""
    rest = nx.restricted_view(loop, [writer], [])
    return at != writer and any(nx.has_path(rest, after, at) for after in rest.succ[at])
