package faults

import (
	"context"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/internal/base/journal"
)

type failedKey struct{}

// Operation says how the long-running operation that the request in ctx starts is to go.
func (i *Injector) Operation(ctx context.Context) (delay time.Duration, fail bool, err error) {
	state, err := i.current(ctx)
	for n := 0; n < len(state.Faults) && err == nil; n++ {
		fault := &state.Faults[n]
		if fault.Effect != SlowOperation && fault.Effect != FailOperation {
			continue
		}
		var act bool
		if act, err = i.acts(ctx, fault, journal.From(ctx)); act {
			delay, fail = delay+time.Duration(fault.Delay), fail || fault.Effect == FailOperation
		}
	}
	if failed, ok := ctx.Value(failedKey{}).(*bool); ok {
		*failed = fail
	}
	return delay, fail, err
}

// serveOperation serves a request whose operation a fault may fail. ARM undoes the whole
// write of a failed operation, and with it the counts of the faults, so they are made again.
func (i *Injector) serveOperation(x *exchange, next http.Handler) {
	i.failing.Lock()
	defer i.failing.Unlock()
	failed := false
	next.ServeHTTP(x.w, x.r.WithContext(context.WithValue(x.r.Context(), failedKey{}, &failed)))
	if failed {
		_, _, _ = i.Operation(context.WithoutCancel(x.r.Context())) // at worst the fault acts once more
	}
}
