/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export { startCommand, startManifest } from './checked.ts';
export { type FakeRunner, fakeRunner } from './fake-runner.ts';
export type { Fixture } from './fixture.ts';
export type { StartCommandOptions, StartManifestOptions } from './start.ts';
