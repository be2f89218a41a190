// The files of large objects, as the store sees them. Names are the store's own, never a user's key.

export interface DiskFile {
  /** Short only at the end of the file. The bytes are the caller's to change. */
  read(position: number, lengthBytes: number): Promise<Buffer>;
  write(position: number, parts: readonly Uint8Array[]): Promise<void>;
  /** Makes the file's bytes and its name survive a power loss. */
  sync(): Promise<void>;
  close(): Promise<void>;
}

export interface Space {
  freeBytes: number;
  totalBytes: number;
}

/** A full disk is a `disk-full` FogError, and a missing or unreadable file a `damaged` one. */
export interface Disk {
  create(name: string): Promise<DiskFile>;
  open(name: string): Promise<DiskFile>;
  /** Succeeds if there is no such file. */
  remove(name: string): Promise<void>;
  space(): Promise<Space>;
}
