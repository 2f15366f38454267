const KINDS = {
  string: (value) => typeof value === 'string',
  number: (value) => typeof value === 'number',
  boolean: (value) => typeof value === 'boolean',
  timestamp: (value) => typeof value === 'string' && /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(value),
  null: (value) => value === null,
  absent: (value) => value === undefined,
};

/**
 * Compares JSON values with named shapes. A shape maps fields to types, and a type is alternatives joined by `|`:
 * one of `KINDS`, `=word` for that string, the name of a shape, or `TYPE[]` for a list.
 *
 * A value may have more fields than its shape, and other strings where words are listed. Every alternative but `absent`
 * has to turn up in some value, or a field that is usually null or absent could be removed unnoticed.
 */
export class ShapeChecker {
  #shapes;
  #mismatches = new Set();
  #expected = new Set();
  #seen = new Set();

  constructor(shapes) {
    this.#shapes = shapes;
  }

  /** `place` names the value in problems. Values with the same place count together. */
  check(value, type, place) {
    const alternatives = type.split('|');
    for (const one of alternatives) if (one !== 'absent') this.#expected.add(`${place} is never ${one}`);
    const match = alternatives.find((one) => fits(value, one));
    if (match === undefined) {
      const isNewWord = typeof value === 'string' && type.includes('=');
      if (!isNewWord) this.#mismatches.add(`${place} is ${JSON.stringify(value)}, not ${type}`);
      return;
    }
    // An empty list says nothing about its items.
    if (!Array.isArray(value) || value.length > 0) this.#seen.add(`${place} is never ${match}`);
    if (match.endsWith('[]')) for (const item of value) this.check(item, match.slice(0, -2), `an item of ${place}`);
    else if (/^[A-Z]/.test(match)) this.checkFields(value, this.#shapes[match], match);
  }

  checkFields(value, shape, name) {
    for (const [field, type] of Object.entries(shape)) this.check(value[field], type, `${name}.${field}`);
  }

  /** Checks the lines of a stream by their `type`. Each type in `shapesByType` must occur, and others may. */
  checkLines(lines, shapesByType, place) {
    for (const [type, shape] of Object.entries(shapesByType)) {
      const name = `"${type}" in ${place}`;
      this.#expected.add(`there is no ${name}`);
      for (const line of lines.filter((one) => one.type === type)) {
        this.#seen.add(`there is no ${name}`);
        if (typeof shape === 'string') this.check(line, shape, name);
        else this.checkFields(line, shape, name);
      }
    }
  }

  get problems() {
    return [...this.#mismatches, ...[...this.#expected].filter((problem) => !this.#seen.has(problem))];
  }
}

function fits(value, alternative) {
  if (alternative.startsWith('=')) return value === alternative.slice(1);
  if (alternative.endsWith('[]')) return Array.isArray(value);
  if (/^[A-Z]/.test(alternative)) return typeof value === 'object' && value !== null && !Array.isArray(value);
  return KINDS[alternative](value);
}
