import type { Runner } from '../../runner/runner.ts';
import { checkDurations } from '../../util/units.ts';

/** What is needed of a `Server` from @grpc/grpc-js, so that importing jann does not need that package. */
export interface GrpcServer<Credentials> {
  bindAsync(address: string, credentials: Credentials, bound: (error: Error | null, port: number) => void): void;
  tryShutdown(done: () => void): void;
  forceShutdown(): void;
}

export interface GrpcServerOptions<Credentials> {
  /** `HOST:PORT`. */
  readonly address: string;
  readonly credentials: Credentials;
  /** Milliseconds that calls in flight get after a signal. Default: 10 s. */
  readonly drainTimeout?: number;
  /** Told the port, which matters when the address asked for port 0. */
  readonly onListening?: (port: number) => void;
}

/** Runs a gRPC server, once. It is ready when it listens; on a signal it takes no more calls and finishes those it has. */
export function grpcServer<Credentials>(
  server: GrpcServer<Credentials>,
  options: GrpcServerOptions<Credentials>,
): Runner {
  const { address, credentials, drainTimeout = 10_000, onListening } = options;
  checkDurations({ drainTimeout });
  return async (signals, ready) => {
    const port = await new Promise<number>((resolve, reject) => {
      server.bindAsync(address, credentials, (error, bound) => {
        if (error)
          reject(
            new Error(
              `cannot listen on ${address}: ${/E[A-Z]+: ([a-z ]+[a-z])/.exec(error.message)?.[1] ?? error.message}`,
            ),
          );
        else resolve(bound);
      });
    });
    onListening?.(port);
    ready();
    await signals.first;
    await new Promise<void>((resolve) => {
      // A connection that never began its handshake would keep `tryShutdown` waiting even after the force.
      const force = (): void => {
        server.forceShutdown();
        finish();
      };
      const timer = setTimeout(force, drainTimeout);
      const finish = (): void => {
        clearTimeout(timer);
        resolve();
      };
      server.tryShutdown(finish);
      signals.subscribe((signal) => signal === 'SIGKILL' && force());
    });
  };
}
