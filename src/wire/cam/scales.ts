// The ways in which the extension turns a real number into a few bits. All of them clamp to their range.
import { type BitReader, type BitWriter, clamp } from '../bits.ts';

export class Scale {
  readonly #bits: number;
  readonly #minStep: number;
  readonly #maxStep: number;
  readonly #toSteps: (value: number) => number;
  readonly #fromSteps: (steps: number) => number;

  private constructor(
    bits: number,
    minStep: number,
    toSteps: (value: number) => number,
    fromSteps: (steps: number) => number,
  ) {
    this.#bits = bits;
    this.#minStep = minStep;
    this.#maxStep = minStep + 2 ** bits - 1;
    this.#toSteps = toSteps;
    this.#fromSteps = fromSteps;
  }

  /** Signed, in steps of `1 / perUnit`. */
  static linear(bits: number, perUnit: number): Scale {
    return new Scale(
      bits,
      -(2 ** (bits - 1)),
      (value) => value * perUnit || 0,
      (steps) => steps / perUnit,
    );
  }

  /** Positive, from 2 to the power `minLog2` upwards. */
  static logarithmic(bits: number, minLog2: number, perOctave: number): Scale {
    const values = Float64Array.from({ length: 2 ** bits }, (_, steps) => 2 ** (minLog2 + steps / perOctave));
    return new Scale(
      bits,
      0,
      (value) => (Math.log2(value) - minLog2) * perOctave,
      (steps) => values[steps],
    );
  }

  /** Signed. Steps are `1 / perUnit` near zero, and grow in proportion to the value beyond `knee`. */
  static hyperbolic(bits: number, perUnit: number, knee: number): Scale {
    return new Scale(
      bits,
      -(2 ** (bits - 1)),
      (value) => Math.asinh(value / knee) * knee * perUnit || 0,
      (steps) => knee * Math.sinh(steps / (knee * perUnit)),
    );
  }

  read(bits: BitReader): number {
    return this.#fromSteps(bits.read(this.#bits) + this.#minStep);
  }

  /** Returns the value that a receiver will read. */
  write(out: BitWriter, value: number, round = Math.round): number {
    const steps = clamp(round(this.#toSteps(value)), this.#minStep, this.#maxStep);
    out.write(steps - this.#minStep, this.#bits);
    return this.#fromSteps(steps);
  }
}
