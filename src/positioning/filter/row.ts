// A vector over the states with its zeros left out: a row of a Jacobian, or the direction in which a cause moves them.

export class Row {
  readonly states: number[] = [];
  readonly slopes: number[] = [];

  static of(state: number, slope = 1): Row {
    return new Row().add(state, slope);
  }

  add(state: number, slope = 1): this {
    if (slope !== 0) {
      this.states.push(state);
      this.slopes.push(slope);
    }
    return this;
  }

  addRow(row: Row, factor = 1): this {
    for (let k = 0; k < row.states.length; k++) this.add(row.states[k], factor * row.slopes[k]);
    return this;
  }

  times(factor: number): Row {
    return new Row().addRow(this, factor);
  }

  dot(other: Row): number {
    let sum = 0;
    for (let k = 0; k < this.states.length; k++) {
      for (let l = 0; l < other.states.length; l++) {
        if (this.states[k] === other.states[l]) sum += this.slopes[k] * other.slopes[l];
      }
    }
    return sum;
  }
}
