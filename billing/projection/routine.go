package projection

import "context"

type routineKey struct{}

// Routine marks work that no person is waiting for. A rate limit lets other calls go ahead of it.
func Routine(ctx context.Context) context.Context { return context.WithValue(ctx, routineKey{}, true) }

// IsRoutine reports whether ctx comes from [Routine].
func IsRoutine(ctx context.Context) bool { return ctx.Value(routineKey{}) != nil }
