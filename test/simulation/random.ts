/** Numbers that follow from a seed: a counter, scrambled by MurmurHash3's finaliser. */
export class Random {
  #counter;

  constructor(seed) {
    this.#counter = scramble(seed);
  }

  /** From 0 up to, but without, 1. */
  fraction() {
    this.#counter = (this.#counter + 0x9e3779b9) | 0;
    return scramble(this.#counter) / 2 ** 32;
  }

  below(limit) {
    return Math.floor(this.fraction() * limit);
  }

  between(least, most) {
    return least + this.below(most - least + 1);
  }

  chance(probability) {
    return this.fraction() < probability;
  }

  oneOf(list) {
    return list[this.below(list.length)];
  }

  /** One name of `weights`, each as likely as its weight says. */
  weighted(weights) {
    const names = Object.keys(weights);
    let rest = this.fraction() * names.reduce((sum, name) => sum + weights[name], 0);
    return names.find((name) => {
      rest -= weights[name];
      return rest < 0;
    });
  }

  /** The weight, or 0. A history that lacks some kinds of step goes deeper into the others. */
  sometimes(weight, probability = 0.7) {
    return this.chance(probability) ? weight : 0;
  }
}

function scramble(number) {
  let bits = Math.imul(number ^ (number >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** The item that a planned number stands for, in a list that was unknown when it was planned. */
export const pick = (list, number) => list[number % list.length];
