package postgres_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/acre-emulator/acre/internal/app/backends/postgres"
	"github.com/acre-emulator/acre/internal/app/backends/relaytest"
	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

const patience = time.Second

// relayed is a database behind a relay, and the same one reached directly, as by another replica.
type relayed struct {
	*relaytest.Relay
	t          *testing.T
	db, direct *sqldb.DB
}

func openRelayed(t *testing.T) relayed {
	t.Parallel()
	address := sqldbtest.PostgresURL(t)
	open := func(address string) *sqldb.DB {
		db, err := postgres.OpenWithPatience(t.Context(), address, patience)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = db.Close() }) // its connections may have been cut
		return db
	}
	r := relayed{Relay: relaytest.Start(t, address, "5432"), t: t, direct: open(address)}
	r.db = open(r.URL)
	return r
}

func (r relayed) succeeds(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Error(err)
	}
}

// write adds one to the epoch.
func (r relayed) write() error { return r.db.NextEpoch(r.t.Context()) }

func (r relayed) read() error {
	_, err := r.db.Epoch(r.t.Context())
	return err
}

func (r relayed) wantWrites(want int64) {
	r.t.Helper()
	if got, err := r.direct.Epoch(r.t.Context()); got != want || err != nil {
		r.t.Errorf("%d writes were made, want %d: %v", got, want, err)
	}
}

// crowd makes 20 writes and 20 reads at once, which is more than there are connections.
func (r relayed) crowd(judge func(error)) {
	var requests sync.WaitGroup
	for range 20 {
		requests.Go(func() { judge(r.write()) })
		requests.Go(func() { judge(r.read()) })
	}
	requests.Wait()
}

func TestAFailoverFailsNoRequest(t *testing.T) {
	r := openRelayed(t)
	r.crowd(r.succeeds)
	r.SilenceAll()
	r.crowd(r.succeeds)
	r.DropAll()
	r.crowd(r.succeeds)
	r.wantWrites(60)
}

func TestAServerThatIsSilentFailsEveryRequestAndTheCheck(t *testing.T) {
	r := openRelayed(t)
	r.crowd(r.succeeds)
	r.succeeds(r.db.Check(t.Context()))
	r.SetDeaf(true)
	r.SilenceAll()
	fails := func(err error) {
		if err == nil {
			t.Error("a silent server answered")
		}
	}
	r.crowd(fails)
	fails(r.db.Check(t.Context()))
	r.SetDeaf(false)
	for r.db.Check(t.Context()) != nil {
		time.Sleep(patience / 10)
	}
	r.crowd(r.succeeds)
	r.wantWrites(40)
}

func TestSilenceInAWriteUndoesItAndFreesTheLock(t *testing.T) {
	r := openRelayed(t)
	err := r.db.Write(t.Context(), func(ctx context.Context) error {
		_, err := r.db.Exec(ctx, "SET LOCAL idle_in_transaction_session_timeout = 0") // or that would free it too
		r.succeeds(err)
		defer r.SilenceAll()
		return r.db.NextEpoch(ctx)
	})
	if err == nil {
		t.Error("a write was acknowledged that never reached its commit")
	}
	r.succeeds(r.write())
	r.wantWrites(1)
}

func TestACommitWhoseReplyIsLostIsNotRepeated(t *testing.T) {
	r := openRelayed(t)
	// A prepared statement is run by a name that pgx derives from its text.
	r.succeeds(r.write())
	r.Spoil(fmt.Sprintf("%.24x", sha256.Sum256([]byte("COMMIT"))), relaytest.Drop)
	if err := r.write(); err == nil {
		t.Error("a write was acknowledged with no word from the server")
	}
	r.succeeds(r.write())
	r.wantWrites(3)
}

func TestAConnectionThatIsCutAtItsStartIsMadeAgain(t *testing.T) {
	r := openRelayed(t)
	for _, step := range []string{"application_name", "set_config"} {
		r.DropAll()
		r.Spoil(step, relaytest.Drop)
		if r.succeeds(r.read()); !r.Spoilt() {
			t.Errorf("no connection sent %s", step)
		}
	}
}

func TestSilenceDuringMaintenanceFreesItsLock(t *testing.T) {
	r := openRelayed(t)
	r.succeeds(r.db.Maintain(t.Context(), func() error { r.SilenceAll(); return nil }))
	r.succeeds(r.direct.Maintain(t.Context(), func() error { return nil }))
}

func TestSlowIsNotSilent(t *testing.T) {
	r := openRelayed(t)
	r.Delay(patience / 50)
	r.succeeds(r.db.Write(t.Context(), func(ctx context.Context) error {
		if _, err := r.db.Exec(ctx, "SELECT pg_sleep($1)", 3*patience.Seconds()); err != nil {
			return err
		}
		return r.db.NextEpoch(ctx)
	}))
	r.wantWrites(1)
}

func TestCheckFindsASilentWriterAndAStandby(t *testing.T) {
	r := openRelayed(t)
	r.succeeds(r.write())
	r.SilenceAll()
	r.succeeds(r.read()) // which replaces the readers alone
	if err := r.db.Check(t.Context()); err == nil {
		t.Error("a silent writer passed")
	}
	r.succeeds(r.db.Check(t.Context()))
	r.succeeds(r.write())

	standby, err := postgres.Open(t.Context(), r.URL+"&default_transaction_read_only=on")
	if err != nil {
		t.Fatal(err)
	}
	defer standby.Close()
	if err := standby.Check(t.Context()); err == nil {
		t.Error("a read-only database passed")
	}
}
