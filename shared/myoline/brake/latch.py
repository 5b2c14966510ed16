"""Hysteresis: from scores to braking or not."""

from myoline.brake.frames import Frames
from myoline.brake.release import ReleaseWatch
from myoline.brake.settings import Rule


class Latch:
    """Starts once the onset score has stayed at or above `on`, and ends once the hold score has stayed below `off`.

    With a `watch`, it also ends on enough evidence of a release.
    """

    def __init__(self, rule: Rule, watch: ReleaseWatch | None = None) -> None:
        self._rule, self._watch = rule, watch
        self.reset()

    def reset(self) -> None:
        """Call this at each step that cannot be trusted."""
        self._braking = False
        self._agreeing = 0
        self._held = 0
        self._may_resume_for = self._rule.resume_within

    def update(self, onset: float, hold: float, frame: Frames, ahead: Frames | None = None) -> bool:
        """`ahead` is as in `ReleaseWatch.update`."""
        rule, was_braking, may_resume = self._rule, self._braking, self._may_resume_for
        wants_change = hold < rule.off and onset < rule.on if self._braking else onset >= rule.on
        self._agreeing = self._agreeing + 1 if wants_change else 0
        if self._agreeing >= (rule.off_steps if self._braking else rule.on_steps):
            self._braking, self._agreeing = not self._braking, 0
        if self._may_resume_for:
            self._may_resume_for -= 1
            self._held = self._held + 1 if hold >= rule.resume else 0
            if self._held == rule.resume_steps:
                self._braking, self._agreeing = True, 0
        if self._watch and rule.evidence:
            if self._braking and not was_braking:
                self._watch.start()
            elif self._braking and self._watch.update(frame, onset >= rule.on, ahead) >= rule.evidence:
                self._braking, self._agreeing = False, 0
            elif not (was_braking or may_resume):  # just after a fault, the pedal may be down unnoticed
                self._watch.rest(frame)
        return self._braking
