"""Does the data fit, what is wrong if it does not, and how accurate is the result?"""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, VerticalScroll
from textual.widgets import Static

from misclose.engine.basics.text import counted, listed, printable
from misclose.engine.presentation.movement_wording import describe_watch
from misclose.engine.presentation.wording import (
    accuracy_facts,
    describe_checks,
    describe_suspects,
    fits,
    mean_accuracy,
    network_names,
    offer_to_combine,
    variance_factor,
    verdict_facts,
)
from misclose.engine.result.summary import Network, Summary
from misclose.engine.settings.sections import Acceptance
from misclose.tui.dialogs import Choice, Question
from misclose.tui.histogram import HistogramPlot
from misclose.tui.keys import key
from misclose.tui.panes.history import WHOSE_FIGURES, history_sheet, run_details
from misclose.tui.panes.pane import Pane
from misclose.tui.phrases import NO_POSITION
from misclose.tui.request import Request
from misclose.tui.styled import Fact, fact_list, lines, shortened, with_states
from misclose.tui.table.columns import Column, NumberColumn, TextColumn, decimals, labels, numbers
from misclose.tui.table.listing import Listing
from misclose.tui.table.sheet import Sheet
from misclose.tui.table.widget import Table

_URGENCY = {"fail": 0, "pessimistic": 1, "untested": 2, "pass": 3}
_WHAT_TO_ADD = (
    "",
    "Copy survey files into it or its subfolders. Each is adjusted as it arrives.",
    "",
    "  GNSS baselines   a processor's export, or CSV with from,to,dx,dy,dz",
    "  Levelling        a level's own file, or CSV with   from,to,dh,length_km",
    "  Control marks    CSV with name,x,y,z or name,lat,lon,h or name,height",
    "",
    "Lengths are in metres. Control is optional: without it the network is free.",
    "To see an example, run misclose demo.",
)


class Overview(Pane):
    KEY = "1"
    TITLE = "Overview"
    PURPOSE = "Each network's test and accuracy, and the likely cause of a failure."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("a", "accept", "accept"),
        key("t", "tune", "tune"),
        key("o", "reject", "outliers"),
        key("c", "compare"),
        key("p", "plan"),
        key("e", "export", "export"),
    ]
    DECISIONS = ("accept", "reject", "export")

    def obstacle(self, action: str) -> str:
        """A folder of height series has no table, and still has reasons to accept."""
        if action == "accept" and self.has_snapshot:
            return self.why_not_decide() or self.lacks(action)
        return super().obstacle(action)

    def lacks(self, action: str) -> str:
        if action == "accept" and not any(reason.finding for reason in self.snapshot.run.summary.reasons):
            return "There is no reason for review to accept."
        return ""

    async def action_export(self) -> None:
        await self.app.run_action("export")

    def action_accept(self) -> None:
        reasons = {one.finding: one.text for one in self.snapshot.run.summary.reasons if one.finding}

        def write(finding: str, why: str | None) -> None:
            from misclose.daemon.decisions import accept

            if why is not None:
                entry = Acceptance(
                    finding=finding, note=printable(reasons[finding]), reason=why.strip().rstrip(".")
                )
                self.decide(lambda: accept(self.folder, entry), "It is accepted, and the report lists it.")

        def ask_why(finding: str | None) -> None:
            if finding:
                self.app.push_screen(Question("Why can it stand?", reasons[finding]), partial(write, finding))

        if self.may_decide():
            self.app.push_screen(Choice("Accept a reason for review as it stands", reasons), ask_why)

    def action_tune(self) -> None:
        accept = self.write_settings if self.may_decide() else None
        self.app.push_screen(Request("Proposed weights", ["tune", str(self.folder)], accept))

    def action_compare(self) -> None:
        self.app.push_screen(Request("Side by side", ["compare", str(self.folder)]))

    def action_plan(self) -> None:
        self.app.push_screen(Request("What to observe next", ["plan", str(self.folder)]))

    def action_reject(self) -> None:
        reject = not self.snapshot.run.summary.settings.tests.reject
        done = "Outliers are now rejected, and listed in Residuals." if reject else "Outliers are kept again."
        self.change({"tests.reject": reject}, f"{done} Press o to undo.")

    def parts(self) -> ComposeResult:
        self._networks = Listing("network", "worst first", leading=True, snug=True)
        self._facts = Static()
        self._histogram = HistogramPlot()
        self._runs = Listing("run", "newest first", leading=True)
        yield self._networks.add_class("networks")
        with Container(classes="chosen"):
            yield VerticalScroll(self._facts)
            yield self._histogram
        yield self._runs.add_class("runs")

    def nothing_to_show(self) -> Sequence[str]:
        summary = self.snapshot.run.summary
        if summary.networks:
            return ()
        if summary.monitored:
            alerts = [f"  {name} {event.text}." for name, event in summary.open_alerts[:10]]
            heading = _watched(summary)
            others = [one.text for one in summary.reasons if one.finding][:3]
            return [heading, "", *(alerts or ["  No alert is open."]), "", *_problems(summary)[:1], *others]
        seen = f"Of {counted(len(summary.files), 'file')} here, none gives a network. Press 7 to see why."
        files = ["", seen, *_problems(summary)[1:]] if summary.files else []
        return [
            f"There is nothing to adjust yet in {shortened(str(self.folder), 44, keep_end=True)}",
            *files,
            *_WHAT_TO_ADD,
        ]

    def show(self) -> None:
        self._networks.show(_sheet(self.snapshot.run.summary.networks))
        self.refresh_bindings()
        self._runs.show(history_sheet(self.snapshot.history), WHOSE_FIGURES)

    def on_table_moved(self, event: Table.Moved) -> None:
        if event.table is not self._networks.table:
            return
        run, row = self.snapshot.run, event.table.row
        network = run.summary.networks[row] if row is not None else None
        summary = run.summary
        most = 6 if self.app.size.height >= 40 else 1 if summary.verdict == "fail" else 2
        facts: list[Fact] = [
            *self._verdict_facts(most),
            ("Last change", run.change.text),
            ("Not combined", offer_to_combine(summary)),
        ]
        if summary.monitored:
            facts.append(("Movement", _watched(summary)))
        if run.summary.epoch:
            facts.append(("Epoch", f"The networks are those of the latest, from {run.summary.epoch}."))
        if network and network.diagnosis not in {reason.action for reason in summary.reasons[:most]}:
            facts.append(("Likely cause" if network.status == "fail" else "Note", network.diagnosis))
        facts.append(("Problems", lines(_problems(summary)[:1])))
        # The table above shows the test, and the list of visits what to level again.
        facts += [
            fact
            for fact in (_network_facts(network) if network else [])
            if fact[0] not in ("Test", "Level again")
        ]
        self._facts.update(fact_list(facts))
        self._histogram.show(network.histogram if network else None)

    def _verdict_facts(self, most: int) -> list[Fact]:
        """The next step stands right under the reasons that it answers."""
        summary, may_act = self.snapshot.run.summary, not (self._read_only or self.snapshot.is_past)
        to_accept = "Put each reason right, or press a to accept one as it stands." * may_act
        facts: list[Fact] = [*verdict_facts(summary, most, to_accept)]
        headings = [heading for heading, _ in facts]
        # Where the weights are wrong even without the suspects, to tune them comes first.
        is_weights = any(one.suspects and one.cause == "weights_too_small" for one in summary.networks)
        if (
            may_act
            and summary.may_have_fix
            and not is_weights
            and (summary.needs_attention or summary.same_place)
        ):
            after = next((one for one in ("Likely cause", "Why", "Same place") if one in headings), None)
            # A fact without a heading goes on from the one above it.
            start = headings.index(after) + 1 if after else 0
            facts.insert(
                next((place for place in range(start, len(facts)) if headings[place]), len(facts)),
                ("Next", "Press f to see the fixes that fit, and their effect."),
            )
        elif may_act and summary.verdict == "pass":
            facts.append(("Next", "Press e to export the report and the final list."))
        return facts

    def details(self, table: Table, row: int) -> tuple[str, Sequence[Fact]]:
        if table is self._runs.table:
            return run_details(self.snapshot.history[row])
        networks = self.snapshot.run.summary.networks
        network = networks[row]
        size = (
            f"{counted(network.station_count, 'mark')}, {counted(network.observation_count, 'observation')}"
        )
        return network_names(networks)[row], [
            ("Size", f"{size}, {counted(network.dof, 'degree')} of freedom, datum defect {network.defect}"),
            *_network_facts(network),
            ("Diagnosis", network.diagnosis),
            *(("Suspect", text) for text in describe_suspects(network.suspects, network.axes)),
            *(("Rejected", text) for text in describe_suspects(network.rejected, network.axes)),
        ]


def _sheet(networks: Sequence[Network]) -> Sheet:
    names = labels(network_names(networks))
    urgency = np.array([_URGENCY[network.status] - 1.5 * bool(network.suspects) for network in networks])
    factors = numbers([network.variance_factor for network in networks])
    columns: list[Column] = [
        TextColumn("Network", names, cut_to=16),
        NumberColumn("Marks", np.array([network.station_count for network in networks]), priority=2),
        NumberColumn("Obs", np.array([network.observation_count for network in networks]), priority=3),
        NumberColumn("dof", np.array([network.dof for network in networks]), priority=4),
        TextColumn("Variance factor", labels(fits(networks, 15)), cut_to=40, states=True, order=-factors),
        NumberColumn(
            "Suspects", numbers([len(n.suspects) or None for n in networks]), decimals(0), priority=5
        ),
        TextColumn(
            "95% H / V mm", labels([mean_accuracy(n).rjust(12) for n in networks]), priority=1, cut_to=20
        ),
        TextColumn(
            "Datum", labels([network.datum for network in networks]), priority=6, cut_to=40, prose=True
        ),
    ]
    return Sheet(columns, np.argsort(urgency, kind="stable"), [names])


def _network_facts(network: Network) -> list[Fact]:
    return [
        ("Test", _test(network)),
        ("Checks", describe_checks(network)),
        *((heading, with_states(text)) for heading, text in accuracy_facts(network)),
        ("Axes", NO_POSITION if network.axes == "xyz" else ""),
        ("Datum", network.datum),
        ("Weights", network.weights),
    ]


def _watched(summary: Summary) -> str:
    return f"{describe_watch(summary)}. Press 6 to see them."


def _test(network: Network) -> Text:
    if network.chi2 is None:
        return with_states("UNTESTED: there is no redundancy")
    value, lower, upper = map(
        variance_factor, (network.variance_factor, network.chi2.lower, network.chi2.upper)
    )
    return with_states(f"{network.status.upper()}: variance factor {value}, to pass {lower} to {upper}")


def _problems(summary: Summary) -> list[str]:
    """The counts, then the first error."""
    counts = Counter(problem.severity for problem in summary.problems)
    if not (found := [counted(counts[kind], kind) for kind in ("error", "warning") if counts[kind]]):
        return []
    first = next((str(problem) for problem in summary.problems if problem.severity == "error"), None)
    return [f"{listed(found)}. Press 7 for the list.", *filter(None, [first])]
