// Package injector makes chosen requests misbehave, repeatably, and enforces ACR's rate limits on demand.
//
// Rules and their counts are in the database, so "fail twice" means twice in all, whichever processes serve the requests.
package injector

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/faults"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const rateLimitSwitch = "rate-limits"

// Injector holds the faults of an instance. It is safe for concurrent use.
type Injector struct {
	db        *sqldb.DB
	resources *resources.Store
	names     hosts.Names
	now       func() time.Time
	state     sqldb.Cache[struct{}, faults.State]
	windows   windows

	writeRegistryError ErrorWriter
}

// ErrorWriter answers in the data plane's error shape.
type ErrorWriter func(w http.ResponseWriter, status int, code, message string)

// New returns the injector whose rules are in db.
func New(db *sqldb.DB, store *resources.Store, names hosts.Names, now func() time.Time, writeRegistryError ErrorWriter) *Injector {
	return &Injector{db: db, resources: store, names: names, now: now, writeRegistryError: writeRegistryError}
}

// List returns the faults in the order they were added, which is the order they act in.
func (i *Injector) List(ctx context.Context) (faults.State, error) {
	all, err := sqldb.Collect(ctx, i.db, scanFault, "SELECT id, rule, matched, acted FROM faults ORDER BY id")
	if err != nil {
		return faults.State{}, fmt.Errorf("read faults: %w", err)
	}
	switches, err := sqldb.Column[int](i.db.QueryRow(ctx, "SELECT count(*) FROM fault_switches WHERE name = $1", rateLimitSwitch))
	return faults.State{Faults: append([]faults.Fault{}, all...), RateLimits: switches > 0}, err
}

func scanFault(row sqldb.Row) (fault faults.Fault, err error) {
	var rule []byte
	if err := row.Scan(&fault.ID, &rule, &fault.Matched, &fault.Acted); err != nil {
		return fault, err
	}
	err = json.Unmarshal(rule, &fault.Rule)
	return fault, err
}

// Add sets a fault. A rule that makes no sense is [faults.ErrInvalid].
func (i *Injector) Add(ctx context.Context, rule faults.Rule) (faults.Fault, error) {
	fault := faults.Fault{Rule: rule}
	if err := rule.Check(); err != nil {
		return fault, err
	}
	text, err := json.Marshal(rule)
	if err != nil {
		return fault, err
	}
	err = i.db.Write(ctx, func(ctx context.Context) error {
		if err := i.db.QueryRow(ctx, "SELECT coalesce(max(id), 0) + 1 FROM faults").Scan(&fault.ID); err != nil {
			return err
		}
		_, err := i.change(ctx, "INSERT INTO faults (id, rule) VALUES ($1, $2)", fault.ID, string(text))
		return err
	})
	return fault, err
}

// Remove removes a fault, and reports whether there was one.
func (i *Injector) Remove(ctx context.Context, id int64) (bool, error) {
	return i.change(ctx, "DELETE FROM faults WHERE id = $1", id)
}

// Clear removes every fault, and lets the role assignments that were delayed count.
func (i *Injector) Clear(ctx context.Context) error {
	return i.db.Write(ctx, func(ctx context.Context) error {
		if _, err := i.change(ctx, "DELETE FROM faults"); err != nil {
			return err
		}
		_, err := i.change(ctx, "DELETE FROM delayed_roles")
		return err
	})
}

// SetRateLimits turns ACR's rate limits on or off.
func (i *Injector) SetRateLimits(ctx context.Context, on bool) error {
	statement := "DELETE FROM fault_switches WHERE name = $1"
	if on {
		statement = "INSERT INTO fault_switches (name) VALUES ($1) ON CONFLICT DO NOTHING"
	}
	_, err := i.change(ctx, statement, rateLimitSwitch)
	return err
}

func (i *Injector) change(ctx context.Context, statement string, args ...any) (changed bool, err error) {
	err = i.db.Write(ctx, func(ctx context.Context) error {
		rows, err := i.db.Exec(ctx, statement, args...)
		if changed = rows > 0; err != nil {
			return err
		}
		return i.db.Invalidate(ctx)
	})
	return changed, err
}

// current returns the state with stale counts, which is all that a request needs while no fault matches it.
func (i *Injector) current(ctx context.Context) (faults.State, error) {
	return i.state.Get(ctx, i.db, struct{}{}, func() (faults.State, error) { return i.List(ctx) })
}

// acts counts a match of the fault, if the request is one, and reports whether to act on it.
func (i *Injector) acts(ctx context.Context, known *faults.Fault, entry *journal.Entry) (act bool, err error) {
	// What has no plane is a call made under the write lock, as by a seed. A delay there would stop every writer.
	if entry.Plane == "" || known.UsedUp() || !known.Matches(entry) {
		return false, nil
	}
	err = i.db.Write(ctx, func(ctx context.Context) error {
		fault, err := scanFault(i.db.QueryRow(ctx, "SELECT id, rule, matched, acted FROM faults WHERE id = $1", known.ID))
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		if err != nil || fault.Rule != known.Rule || fault.UsedUp() {
			return err
		}
		if act = fault.Picks(fault.Matched); act {
			fault.Acted++
		}
		_, err = i.db.Exec(ctx, "UPDATE faults SET matched = matched + 1, acted = $2 WHERE id = $1", fault.ID, fault.Acted)
		if err != nil || !fault.UsedUp() {
			return err
		}
		return i.db.Invalidate(ctx)
	})
	if act = act && err == nil; act {
		entry.Fault = fmt.Sprintf("fault %d (%s)", known.ID, known.Effect)
	}
	return act, err
}
