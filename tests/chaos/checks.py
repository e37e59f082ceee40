"""What must hold for every job, whatever was done to the server."""

from itertools import pairwise

# How long after it is woken a dispatcher may still deliver what it had been about to.
_WAKING_SECONDS = 2.0


def differences(job, undisturbed):
    return [
        f"its {name} differs: {str(job.answer[name])[:100]}, not {str(expected)[:100]}"
        for name, expected in undisturbed.answer.items()
        if job.answer[name] != expected
    ]


def stream_faults(job):
    faults = []
    for (last, _, before), (number, _, data) in pairwise([(0, "", {"evaluations": 0}), *job.events]):
        if number != last + 1 and not (number > last and data.get("gap")):
            faults.append(f"event {number} followed event {last} unannounced")
        if data["evaluations"] < before["evaluations"]:
            faults.append(f"event {number} took back evaluations")
    return faults


def repeats(job, dispatcher_freezes):
    """The designs that went out after their result was acknowledged: faults, and those that a freeze held up.

    No sender can rule out the second kind, since it may be frozen after its last check.
    """
    faults, held_up = [], 0
    for x, times in job.sent.items():
        for sent in times:
            if sent <= (acknowledged := job.answered_at(x, sent)):
                continue
            if job.kind != "pull" and any(
                began < acknowledged and woken <= sent <= woken + _WAKING_SECONDS
                for began, woken in dispatcher_freezes
            ):
                held_up += 1
            else:
                faults.append(f"x = {x} went out {sent - acknowledged:.2f} s after it was acknowledged")
    return faults, held_up
