package injector

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"net/url"
	"path"
	"time"

	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/faults"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Intercept applies faults and rate limits to a request whose journal entry has been filled in.
func (i *Injector) Intercept(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{w: w, r: r, entry: journal.From(r.Context())}
		if err := i.apply(x); err != nil {
			i.WriteStatus(w, x.entry.Plane, http.StatusServiceUnavailable, time.Second, "The emulator cannot read its faults: "+err.Error())
		} else if !x.answered {
			next.ServeHTTP(x.w, x.r)
		}
	})
}

// exchange is a request on its way through the faults, each of which may wrap it or answer it.
type exchange struct {
	w        http.ResponseWriter
	r        *http.Request
	entry    *journal.Entry
	answered bool
}

func (i *Injector) refuse(x *exchange, status int, retryAfter time.Duration) {
	i.WriteStatus(x.w, x.entry.Plane, status, retryAfter, "The request failed because of a fault injected in the emulator.")
	x.answered = true
}

func (i *Injector) apply(x *exchange) error {
	ctx := x.r.Context()
	state, err := i.current(ctx)
	if err == nil && state.RateLimits && x.entry.Plane == journal.DataPlane {
		err = i.throttle(x)
	}
	for n := 0; n < len(state.Faults) && err == nil && !x.answered; n++ {
		fault := &state.Faults[n]
		if !x.isOpenTo(fault) {
			continue
		}
		var act bool
		if act, err = i.acts(ctx, fault, x.entry); act {
			err = i.inflict(x, fault)
		}
	}
	return err
}

// isOpenTo reports whether the fault could do anything to this request, so that one it cannot does not use it up.
func (x *exchange) isOpenTo(fault *faults.Fault) bool {
	switch fault.Effect {
	case faults.Status, faults.Latency:
		return true
	case faults.Cut:
		return x.downloadsBlob() || x.uploadsBlob()
	case faults.RoleDelay:
		return x.entry.Operation == "RoleAssignments_Create"
	}
	return false
}

func (i *Injector) inflict(x *exchange, fault *faults.Fault) error {
	ctx := x.r.Context()
	switch fault.Effect {
	case faults.Status:
		i.refuse(x, fault.Status, time.Duration(fault.RetryAfter))
	case faults.Latency:
		select {
		case <-time.After(time.Duration(fault.Delay)):
		case <-ctx.Done():
			panic(http.ErrAbortHandler)
		}
	case faults.Cut:
		x.cut(fault.AfterBytes)
	case faults.RoleDelay:
		_, err := i.change(ctx, `INSERT INTO delayed_roles (path, effective_at) VALUES ($1, $2)
			ON CONFLICT (path) DO UPDATE SET effective_at = excluded.effective_at`,
			roleKey(x.r.URL.Path), i.now().Add(time.Duration(fault.Delay)).UnixNano())
		return err
	}
	return nil
}

// roleKey is escaped because a request's path may hold bytes that a database takes no text with.
func roleKey(id string) string {
	return url.PathEscape(armid.Key(path.Clean(id)))
}

// RoleEffectiveAt returns when a role assignment starts to count: the zero time, unless a fault delayed it.
func (i *Injector) RoleEffectiveAt(ctx context.Context, assignment *resources.Resource[resources.RoleAssignmentProperties]) (time.Time, error) {
	at, err := sqldb.Column[int64](i.db.QueryRow(ctx, "SELECT effective_at FROM delayed_roles WHERE path = $1", roleKey(assignment.ID)))
	if errors.Is(err, sql.ErrNoRows) {
		return time.Time{}, nil
	}
	return time.Unix(0, at), err
}
