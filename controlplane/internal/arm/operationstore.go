package arm

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// operationLifetime is how long a finished operation can be polled.
const operationLifetime = 24 * time.Hour

// saveOperation is called in the write that started the operation.
func (s *Server) saveOperation(ctx context.Context, op *LongRunning) error {
	stored, err := json.Marshal(op)
	if err != nil {
		return fmt.Errorf("encode operation: %w", err)
	}
	if err := s.pruneOperations(ctx); err != nil {
		return err
	}
	_, err = s.config.DB.Exec(ctx, "INSERT INTO operations (id, ready_at, document) VALUES ($1, $2, $3)", op.ID, op.ReadyAt.UnixMilli(), string(stored))
	return err
}

// pruneOperations removes those that are long over. One that has a job stays for as long as that does.
func (s *Server) pruneOperations(ctx context.Context) error {
	db := s.config.DB
	expired, err := sqldb.Collect(ctx, db, sqldb.Column[string],
		"SELECT id FROM operations WHERE ready_at < $1", s.config.Now().Add(-operationLifetime).UnixMilli())
	if err != nil {
		return err
	}
	for _, id := range expired {
		hasJob, err := jobs.Exists(ctx, db, id)
		if err == nil && !hasJob {
			_, err = db.Exec(ctx, "DELETE FROM operations WHERE id = $1", id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// loadOperation returns [sql.ErrNoRows] for an operation that is unknown or long over.
func (s *Server) loadOperation(ctx context.Context, id string) (*LongRunning, error) {
	if !guid.Valid(id) {
		return nil, sql.ErrNoRows
	}
	stored, err := sqldb.Column[[]byte](s.config.DB.QueryRow(ctx, "SELECT document FROM operations WHERE id = $1", id))
	if err != nil {
		return nil, err
	}
	op := new(LongRunning)
	err = json.Unmarshal(stored, op)
	return op, err
}
