"""What `init` says of its own plant file, after trying it and the options that might mend it.

Nothing in a history says whether an alarm was right. So the words allow for both: the machine may
have changed. And an option that could hide a fault is never taken, only offered, with its proviso.
"""

from monitor.wording import listed, percent, some_of
from schemas.errors import option
from wearwatch.tasks.plant_file import baselines, suggestions
from wearwatch.tasks.plant_file.bench import TOO_LITTLE, TOO_OFTEN, Bench
from wearwatch.tasks.plant_file.joint import Setup
from wearwatch.tasks.plant_file.mends import Search
from wearwatch.tasks.plant_file.words import dated, options_for, when

# The alarm is of one change if one spell has this share of it. Otherwise it comes and goes.
_ONE_SPELL = 0.6


class Advisor:
    def __init__(self, bench: Bench, given: Setup, chosen: Setup) -> None:
        """`chosen` is what the options have `given`, with its baseline."""
        self.bench, self.survey, self.given = bench, bench.survey, given
        self.first = bench.outcome(chosen)
        self.search = Search(bench, given, self.first)
        self.typical = typical = self.search.typical
        self.phase = suggestions.phase_in(self.survey, typical, given)
        self.phased = given
        if self.phase:
            self.phased = given.with_phase(self.phase.names[0])
        sensors, rows = bench.watched(self.phased), bench.rows_in(chosen.baseline, typical)
        self.causes = suggestions.causes_in(self.survey, typical, self.phased, sensors, rows)
        self.suggested = self.phased
        if self.causes:
            self.suggested = self.phased.with_conditions(self.causes.names)

    def notes(self) -> list[str]:
        notes, offered = [], self.given
        if self.first.noisy() or self.first.unwatched():
            mend = self.search.mend(self.phased, self.suggested)
            troubles = [self._of_alarms(), self._of_blindness()]
            if self.phase:
                troubles.append(f"It may lack a phase: {self.phase.why}.")
            troubles.append(self._remedy(mend))
            text = " ".join(filter(None, troubles))
            notes.append(f"Take care: {text[0].lower()}{text[1:]}")
            offered = mend or offered
        notes += self._suggestions(offered)
        if not self.phase and not suggestions.causes_by_name(self.survey, self.first.sensors):
            notes += suggestions.of_cycles(self.survey, self.typical, self.given)
        return notes

    def _of_alarms(self) -> str:
        if not (names := self.first.noisy()):
            return ""
        own, who = self.first.assets[names[0]], "the machine"
        if len(self.survey.assets) > 1:
            who = names[0]
        blamed, spell = listed(self.first.sensors[n] for n in own.culprits()[:2]), own.worst_spell()
        text = (
            f"On this history {who} would be in alarm for {percent(own.in_alarm)} of the time "
            f"after the baseline, mostly for {blamed}."
        )
        if spell.alarm.sum() >= _ONE_SPELL * own.alarm.sum():
            text += (
                f" Either the machine changed {dated(self.survey, spell.times[0])}, or the "
                "baseline lacks something normal and this plant file cannot be trusted."
            )
        else:
            text += (
                f" The alarm comes and goes from {when(self.survey, own.times[own.alarm][0])}. "
                "Unless a fault does so too, this plant file cannot be trusted."
            )
        if names[1:]:
            text += (
                f" Of {len(self.first.assets)} assets tried, it is alike on {some_of(names[1:])}."
            )
        elif len(self.first.assets) > 1:
            text += (
                f" Of {len(self.first.assets)} assets tried, it is the only one: look at it first."
            )
        return text

    def _of_blindness(self) -> str:
        if not (names := self.first.unwatched()):
            return ""
        own, whose = self.first.assets[names[0]], ""
        if len(self.survey.assets) > 1:
            whose = f" on {some_of(names)}"
        if own.watched < TOO_LITTLE:
            return (
                f"For {percent(1 - own.watched)} of the time after the baseline, the alarm would "
                f"not be able to show a fault{whose}, so its silence cannot be trusted."
            )
        dull = some_of([self.first.sensors[n] for n in own.dull])
        return f"For most of the time after the baseline, {dull} would not be watched{whose}."

    def _remedy(self, mend: Setup | None) -> str:
        if mend is None:
            return (
                "No option that was tried mends it. If the machine was sound, name what drives "
                f"its readings with {option('--conditions')}, or give a longer history."
            )
        text = self._offer(mend) + self._result(mend)
        if found := baselines.blemishes(self.bench, self.search.outcome(mend).setup):
            known = baselines.blemishes(self.bench, self.first.setup)
            if found[0].sensor not in {each.sensor for each in known}:
                text += f" But within that baseline {baselines.described(self.bench, found[0])}."
        return text

    def _offer(self, mend: Setup) -> str:
        provisos, rows = [], self.bench.rows_in(mend.baseline, self.typical)
        if mend.baseline and rows > self.bench.rows_in(self.first.setup.baseline, self.typical):
            end = self.typical.times[rows - 1]
            provisos.append(f"it was healthy until {when(self.survey, end)}")
        added = [name for name in mend.conditions if name not in self.given.conditions]
        if len(added) == 1:
            provisos.append(f"{added[0]} is a cause and not a symptom")
        elif added:
            provisos.append("these conditions are causes and not symptoms")
        use = f"Only if {', and '.join(provisos)}, use" if provisos else "Use"
        return f"{use} {options_for(mend, self.given)}."

    def _result(self, setup: Setup) -> str:
        outcome = self.search.outcome(setup)
        if not outcome.assets:
            return ""
        worst = max(outcome.assets.values(), key=lambda own: own.in_alarm)
        share = percent(worst.in_alarm)
        if len(outcome.assets) > 1 and worst.in_alarm:
            share = f"at most {share}"
        watched = percent(min(own.watched for own in outcome.assets.values()))
        text = f" That was tried: in alarm for {share} of the time, and watched for {watched}."
        if worst.in_alarm < TOO_OFTEN:
            return text
        blamed = outcome.sensors[worst.culprits()[0]]
        since = worst.quiet_until(TOO_OFTEN / 2)
        return f"{text} Its alarms begin {dated(self.survey, since)}: see what {blamed} did then."

    def _suggestions(self, offered: Setup) -> list[str]:
        """Beyond what has been `offered` as a mend."""
        wanted, reasons = offered, []
        if self.phase and not offered.phase:
            wanted = wanted.with_phase(self.phase.names[0])
            reasons.append(self.phase.why)
        if self.causes and not set(self.causes.names) <= set(offered.conditions):
            wanted = wanted.with_conditions(self.causes.names)
            reasons.append(self.causes.why)
        if not reasons or not self.bench.watched(wanted):
            return []
        why = f"Suggestion: {'; and '.join(reasons)}."
        if not self.search.can_try(wanted):
            return [f"{why} {self._offer(wanted)} That has not been tried."]
        wanted = self.search.long_enough(wanted)
        if offered != self.given and self.search.merit(wanted) < self.search.merit(offered):
            return []  # It would undo the mend.
        return [f"{why} {self._remedy(wanted)}"]
