package injector

import (
	"context"
	"time"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/faults"
)

// Operation says how the long-running operation that the request in ctx starts is to go.
// ARM asks in that request's write, so the faults' counts commit with the operation.
func (i *Injector) Operation(ctx context.Context) (delay time.Duration, fail bool, err error) {
	state, err := i.current(ctx)
	for n := 0; n < len(state.Faults) && err == nil; n++ {
		fault := &state.Faults[n]
		if fault.Effect != faults.SlowOperation && fault.Effect != faults.FailOperation {
			continue
		}
		var act bool
		if act, err = i.acts(ctx, fault, journal.From(ctx)); act {
			delay, fail = delay+time.Duration(fault.Delay), fail || fault.Effect == faults.FailOperation
		}
	}
	return delay, fail, err
}
