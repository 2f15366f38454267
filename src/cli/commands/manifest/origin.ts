import type { Manifest, ManifestNode } from '../../../manifest/manifest.ts';
import { entriesOf } from '../../../manifest/source/written.ts';

/** What files other than the manifest have to do with a node. */
export interface Origin {
  /** The included file whose root it is, or the override that added it. */
  readonly from?: string | undefined;
  /** The overrides that set some of its keys. */
  readonly changedBy?: readonly string[] | undefined;
}

export function originOf(node: ManifestNode, { spec, resolver }: Manifest): Origin {
  const { directories, overrides = [] } = spec;
  // A set speaks for its replicas.
  if (!directories || ('replica' in node && node.replica !== undefined)) return {};
  const written = resolver.spec(node);
  const { file, isIncluded } = written.place;
  const files = [...entriesOf(written).values()].map(({ place }) => place.file);
  const changedBy = overrides.filter((override) => override !== file && files.includes(override));
  return {
    from: isIncluded || overrides.includes(file) ? file : undefined,
    changedBy: changedBy.length > 0 ? changedBy : undefined,
  };
}
