import type { Scope } from '../env/scope.ts';
import { LIMITS, TOO_MANY_MEMBERS } from '../limits.ts';
import { about } from '../schema/issues.ts';
import type { Kind } from '../schema/node.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import { placeAt } from '../source/written.ts';
import type { NodeSpec } from '../spec.ts';
import type { IncludedFile } from './included.ts';
import { type Inputs, locate } from './inputs.ts';
import type { NodeReader } from './node-reader.ts';
import type { PortRequest } from './ports.ts';

/** A node's spec, and its position in the tree. */
export interface Declaration {
  readonly spec: NodeSpec;
  readonly kind: Kind;
  readonly parent: Declaration | undefined;
  /** How many groups are around it. */
  readonly level: number;
  /** The default for its `essential` key. */
  readonly inheritsEssential: boolean;
  /** Set for a direct member of a dynamic group: what that group can hold. */
  readonly pool: { readonly memory?: number | 'auto'; readonly disk?: number | 'auto' } | undefined;
  /** Set for the root of an included file. */
  readonly included?: IncludedFile;
}

/** The state of one pass over a spec. A pass goes on after a problem, so that all are reported at once. */
export class Pass {
  readonly inputs: Inputs;
  /** A survey reads only two replicas of each set, and so finds out quickly whether there are too many to read. */
  readonly isSurvey: boolean;
  hasSkippedReplicas = false;
  readonly problems: Problem[] = [];
  readonly portRequests: PortRequest[] = [];
  /** By name. A replica has the declaration of its set. */
  readonly declarations = new Map<string, Declaration>();
  /** Whether a node was too broken to read, so that some names are missing from `declarations`. */
  incomplete = false;
  hasTask = false;
  hasNeeds = false;
  hasSchedule = false;
  /** Missing working directories that come after a `needs`. They are problems only if no task could make them. */
  readonly missingDirectories: Problem[] = [];
  /** Each included file, with the variables that its `.env` is read in. */
  readonly includedFiles: [IncludedFile, Scope][] = [];
  #members = 0;
  #stdinMember: string | undefined;

  constructor(inputs: Inputs, { isSurvey = false } = {}) {
    this.inputs = inputs;
    this.isSurvey = isSurvey;
  }

  declare(name: string, declaration: Declaration, reader: NodeReader): void {
    const first = this.declarations.get(name);
    if (!first) {
      this.declarations.set(name, declaration);
      return;
    }
    if (reader.isFull) return;
    const { file, line } = locate(this.inputs.spec, first.spec, about(['name'], ''));
    const where = `line ${line}${file === placeAt(declaration.spec, ['name']).file ? '' : ` of ${file}`}`;
    const unnamed = [declaration, first].find(isNamedAfterItsFile)?.spec.place.file;
    const advice = unnamed ? `; give the root of ${unnamed} a name of its own` : '';
    reader.report(about(['name'], `"${name}" is already the name of the member on ${where}${advice}`));
  }

  takeStdin(name: string, reader: NodeReader): void {
    this.#stdinMember ??= name;
    if (this.#stdinMember !== name)
      reader.report(about(['stdin'], `only one member can have it, and "${this.#stdinMember}" does`));
  }

  countMembers(members: number, reader: NodeReader): void {
    this.#members += members;
    if (this.#members > LIMITS.members) giveUp(reader, TOO_MANY_MEMBERS);
  }
}

/** Such a name has the place of the `include` that brought the file in. */
function isNamedAfterItsFile({ spec, included }: Declaration): boolean {
  return included !== undefined && placeAt(spec, ['name']).file !== spec.place.file;
}

/** Ends the pass at once, for a tree that is too large to go on reading. */
export function giveUp(reader: NodeReader, message: string): never {
  throw new ManifestError([reader.problem(about([], message))]);
}
