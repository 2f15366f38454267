/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export { type FakeRunner, fakeRunner } from './fake-runner.ts';
export type { Fixture } from './fixture.ts';
export { type StartCommandOptions, type StartManifestOptions, startCommand, startManifest } from './start.ts';
