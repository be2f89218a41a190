// What a location server says over DNS, free of sockets and of the wire format.

export const ZONE = 'fog';

/** The label that takes a home's place in the names of a global bucket's objects. */
export const GLOBAL_LABEL = 'global';

/** Where an object may be. Only ever a hint: it cannot change stored data or cause a 404. */
export interface Hint {
  holders: string[];
  /** Absent when the answer comes from a home's wildcard. */
  version?: string;
}

/** Answers for `<hash>.<home or "global">.fog`, given in lower case without a final dot. */
export type HintSource = (name: string) => Promise<Hint | undefined>;

/** Asks one site's location server. Resolves `undefined` if it has no record; rejects if it is silent. */
export type HintResolver = (site: string, name: string, timeoutMs: number) => Promise<Hint | undefined>;
