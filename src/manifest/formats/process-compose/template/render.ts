import { BadValue } from '../../../../util/parse.ts';
import type { Notes } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import { type Data, entriesOf, FUNCTIONS, format, isTrue, lookUp, NO_VALUE } from './data.ts';
import { type Expression, type Piece, parseTemplate } from './parse.ts';
import { Variables } from './variables.ts';

/** `setting` with its Go template filled in from `vars`. One that fails is reported, and left as it is. */
export function render(setting: Setting<string>, vars: () => Data, notes: Notes): Setting<string> {
  const { value, place, key } = setting;
  if (!value.includes('{{')) return setting;
  const { budget } = notes;
  const top = vars();
  const variables = new Variables(top);
  const evaluate = (expression: Expression, dot: Data): Data => {
    budget.spend(1);
    if ('constant' in expression) return expression.constant;
    if ('keys' in expression)
      return expression.keys.reduce(lookUp, expression.variable ? variables.get(expression.variable) : dot);
    const operands = expression.operands.map((operand) => evaluate(operand, dot));
    for (const operand of operands) budget.spendOn(format(operand));
    return FUNCTIONS.get(expression.call)?.(operands);
  };
  const print = (data: Data): string => {
    if (data !== undefined) return format(data);
    const hint = key === 'command' ? '; if the {{ is for the program, set is_template_disabled' : '';
    notes.warn(place, `${key}: a name in this template is not in "vars", and gives ${NO_VALUE}${hint}`);
    return NO_VALUE;
  };
  const renderPiece = (piece: Piece, dot: Data): string => {
    if (typeof piece === 'string') return piece;
    const result = evaluate(piece.expression, dot);
    if (!('block' in piece)) {
      variables.assign(piece, result);
      return piece.targets.length > 0 ? '' : print(result);
    }
    const inBlock = (pieces: readonly Piece[], inner: Data, item: Data, itsKey?: Data): string =>
      variables.within(() => {
        budget.spend(1);
        variables.assign(piece, item, itsKey);
        return renderAll(pieces, inner);
      });
    if (!isTrue(result)) return inBlock(piece.otherwise, dot, result, result);
    if (piece.block !== 'range') return inBlock(piece.body, piece.block === 'if' ? dot : result, result);
    if (typeof result !== 'object') throw new BadValue('in a template, range takes a list or a mapping');
    return entriesOf(result)
      .map(([itsKey, item]) => inBlock(piece.body, item, item, itsKey))
      .join('');
  };
  const renderAll = (pieces: readonly Piece[], dot: Data): string =>
    pieces
      .map((piece) => {
        const text = renderPiece(piece, dot);
        budget.spendOn(text);
        return text;
      })
      .join('');
  try {
    budget.spendOn(value);
    // A value of `vars` may have come from a variable.
    return { ...setting, value: renderAll(parseTemplate(value), top), typed: setting.typed ?? value };
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    notes.error(place, `${key}: ${error.message}`);
    return setting;
  }
}
