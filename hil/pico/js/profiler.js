// Counts how often each core is busy at each address, by sampling its program counter at even steps of time.
//
// Translated code stops for a sample only at a loop or a return, which would blame that place for the waits for flash
// before it. So waits are sampled apart, where they happen, and each such sample takes the place of an ordinary one.

const PERIOD_NANOS = 40037; // in step with no timer

export class Profiler {
  profiles = [null, null]; // for each core, once it is asked for

  /** Start a new profile of this core. Returns the previous one, as pairs of an address and a count. */
  restart(index) {
    const previous = [...(this.profiles[index]?.visits ?? [])];
    const isFirst = !this.profiles.some(Boolean);
    this.profiles[index] = { visits: new Map(), stalledNanos: 0, samplesToSkip: 0 };
    if (isFirst) this.startSampling();
    return previous;
  }

  /** Go on with these processors, after a start or a reset. */
  attach(processors) {
    this.processors = processors;
    if (this.profiles.some(Boolean)) this.startSampling();
  }

  startSampling() {
    const { mcu, cores, cache } = this.processors;
    cache.onStall = (pc, cycles) => this.sampleStall(pc, cycles);
    const alarm = mcu.clock.createAlarm(() => {
      for (const core of cores) this.sample(core);
      alarm.schedule(PERIOD_NANOS);
    });
    alarm.schedule(PERIOD_NANOS);
  }

  sample({ index, asleep, held, pc }) {
    const profile = this.profiles[index];
    if (!profile || asleep || held) return;
    if (profile.samplesToSkip) profile.samplesToSkip--;
    else count(profile, pc);
  }

  sampleStall(pc, cycles) {
    const { running, cycleNanos } = this.processors;
    const profile = this.profiles[running.index];
    if (!profile) return;
    profile.stalledNanos += cycles * cycleNanos;
    if (profile.stalledNanos < PERIOD_NANOS) return;
    profile.stalledNanos -= PERIOD_NANOS;
    profile.samplesToSkip++;
    count(profile, pc);
  }
}

function count({ visits }, pc) {
  visits.set(pc, (visits.get(pc) ?? 0) + 1);
}
