package controlplane

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	maxParallelImports = 8
	// A worker holds a job for importLease and renews that every queueInterval,
	// which is also how often a server looks for jobs that another has dropped.
	importLease   = 10 * time.Second
	queueInterval = 2 * time.Second
)

// importJob is an import as it is stored. Its registries are looked up when it runs.
type importJob struct {
	resources.Import
	TargetID  string `json:"targetId"`
	TargetUID string `json:"targetUid"`
	// SourceName is how the caller named an emulated source. SourceUID is empty if there was no such registry.
	SourceName string `json:"sourceName,omitempty"`
	SourceUID  string `json:"sourceUid,omitempty"`

	operation string
}

func (s *Server) enqueue(ctx context.Context, op *longRunning, job importJob) error {
	stored, err := json.Marshal(job)
	if err != nil {
		return fmt.Errorf("encode import: %w", err)
	}
	if _, err := s.config.DB.Exec(ctx, "INSERT INTO import_jobs (operation, due_at, document) VALUES ($1, 0, $2)", op.ID, string(stored)); err != nil {
		return err
	}
	s.wake() // Run looks in a write of its own, so it sees this one only once it has ended
	return nil
}

func (s *Server) wake() {
	select {
	case s.queued <- struct{}{}:
	default:
	}
}

// Run carries out imports until ctx ends, and then returns nil. It takes them from the database,
// so one that was interrupted by a restart, or by the loss of another server, is run again.
func (s *Server) Run(ctx context.Context) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	slots := make(chan struct{}, maxParallelImports)
	ticker := time.NewTicker(queueInterval)
	defer ticker.Stop()
	for due := s.anyDue(ctx); ; {
		for due && len(slots) < cap(slots) {
			job, err := s.claim(ctx)
			if err != nil {
				s.report(ctx, err)
				break
			}
			slots <- struct{}{}
			workers.Go(func() {
				s.report(ctx, s.work(ctx, job))
				<-slots
				s.wake()
			})
		}
		select {
		case <-ctx.Done():
			return nil
		case <-s.queued:
			due = true
		case <-ticker.C:
			due = s.anyDue(ctx)
		}
	}
}

func (s *Server) report(ctx context.Context, err error) {
	if err != nil && !errors.Is(err, sql.ErrNoRows) && ctx.Err() == nil {
		s.config.Logger.ErrorContext(ctx, "import queue failed", "error", err)
	}
}

// anyDue lets an idle server look without taking the write lock.
func (s *Server) anyDue(ctx context.Context) bool {
	_, err := s.nextJob(ctx)
	s.report(ctx, err)
	return err == nil && s.config.Imports != nil
}

// nextJob returns [sql.ErrNoRows] when none is due.
func (s *Server) nextJob(ctx context.Context) (job importJob, err error) {
	var stored []byte
	row := s.config.DB.QueryRow(ctx, "SELECT operation, document FROM import_jobs WHERE due_at <= $1 ORDER BY due_at LIMIT 1", s.config.Now().UnixMilli())
	if err := row.Scan(&job.operation, &stored); err != nil {
		return job, err
	}
	return job, json.Unmarshal(stored, &job)
}

func (s *Server) claim(ctx context.Context) (job importJob, err error) {
	err = s.config.DB.Write(ctx, func(ctx context.Context) error {
		if job, err = s.nextJob(ctx); err != nil {
			return err
		}
		return s.hold(ctx, job, importLease)
	})
	return job, err
}

func (s *Server) hold(ctx context.Context, job importJob, lease time.Duration) error {
	_, err := s.config.DB.Exec(ctx, "UPDATE import_jobs SET due_at = $1 WHERE operation = $2", s.config.Now().Add(lease).UnixMilli(), job.operation)
	return err
}

// work runs a job, holding on to it meanwhile. One that ctx cuts short is put back.
func (s *Server) work(ctx context.Context, job importJob) error {
	done := make(chan error)
	go func() { done <- s.runImport(ctx, job) }()
	ticker := time.NewTicker(queueInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.report(ctx, s.hold(ctx, job, importLease))
		case result := <-done:
			if result != nil && ctx.Err() != nil {
				return s.hold(context.WithoutCancel(ctx), job, 0)
			}
			return s.finish(context.WithoutCancel(ctx), job, result)
		}
	}
}

func (s *Server) runImport(ctx context.Context, job importJob) (err error) {
	job.Target, err = s.config.Resources.RegistryByUID(ctx, job.TargetUID)
	if errors.Is(err, resources.ErrNotFound) {
		return &resources.ImportError{Message: "The target registry has been deleted."}
	}
	if err == nil && job.SourceName != "" {
		job.Source, err = s.config.Resources.RegistryByUID(ctx, job.SourceUID)
	}
	switch {
	case errors.Is(err, resources.ErrNotFound):
		return &resources.ImportError{Message: "The source registry " + job.SourceName + " could not be found."}
	case err != nil:
		return err
	case job.Source != nil && job.Source.UID != job.TargetUID && job.Source.Properties.Policies.Export.Status == resources.StatusDisabled:
		return &resources.ImportError{Message: "The source registry " + job.SourceName + " has its export policy disabled."}
	}
	return s.config.Imports.Import(ctx, job.Import)
}

// finish records how a job ended and drops it, with the password in it. The first worker to finish decides.
func (s *Server) finish(ctx context.Context, job importJob, result error) error {
	return s.config.DB.Write(ctx, func(ctx context.Context) error {
		op, err := s.loadOperation(ctx, job.operation)
		if err != nil || !op.Queued {
			return err
		}
		op.Queued, op.ReadyAt = false, slices.MaxFunc([]time.Time{op.ReadyAt, s.config.Now()}, time.Time.Compare)
		if result != nil {
			op.Failure = s.importFailure(ctx, op, job, result)
		}
		if _, err := s.config.DB.Exec(ctx, "DELETE FROM import_jobs WHERE operation = $1", op.ID); err != nil {
			return err
		}
		return s.saveOperation(ctx, op)
	})
}

// importFailure is never a 5xx, which pollers would take for a passing fault of the poll.
func (s *Server) importFailure(ctx context.Context, op *longRunning, job importJob, cause error) *apiError {
	status, code := http.StatusBadRequest, "InvalidParameters"
	if refusal, ok := errors.AsType[*resources.ImportError](cause); !ok {
		s.config.Logger.ErrorContext(ctx, "import failed", "operation", op.Name, "error", cause)
		code = "ImportFailed"
	} else if refusal.Conflict {
		status, code = http.StatusConflict, "Conflict"
	}
	return providerError(status, code, "Operation %s failed. Resource %s %s", op.Name, job.TargetID, cause)
}
