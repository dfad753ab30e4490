package controlserver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/gorilla/mux"

	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/controls/faults"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Every request is compared with every fault, and all of them are listed in one answer.
const (
	maxFaults     = 1000
	maxMatchBytes = 1024
)

func (s *server) listFaults(r *http.Request) (any, error) {
	return s.Faults.List(r.Context())
}

func (s *server) addFault(r *http.Request) (any, error) {
	rule, err := readStrict[faults.Rule](r)
	if err != nil {
		return nil, err
	}
	if len(rule.Registry)+len(rule.Repository)+len(rule.Method)+len(rule.Operation) > maxMatchBytes {
		return nil, badRequest(fmt.Errorf("registry, repository, method and operation may have at most %d bytes in all", maxMatchBytes))
	}
	var fault faults.Fault
	err = s.State.DB.Write(r.Context(), func(ctx context.Context) error {
		set, err := sqldb.Column[int](s.State.DB.QueryRow(ctx, "SELECT count(*) FROM faults"))
		if err != nil {
			return err
		}
		if set >= maxFaults {
			return badRequest(fmt.Errorf("at most %d faults may be set, used up or not: remove some, or run acre fault clear", maxFaults))
		}
		fault, err = s.Faults.Add(ctx, rule)
		return err
	})
	if errors.Is(err, faults.ErrInvalid) {
		return nil, badRequest(err)
	}
	return fault, err
}

func (s *server) removeFault(r *http.Request) (any, error) {
	text := mux.Vars(r)["id"]
	id, _ := strconv.ParseInt(text, 10, 64) // no fault has the id 0
	removed, err := s.Faults.Remove(r.Context(), id)
	if err == nil && !removed {
		err = newError(http.StatusNotFound, "NotFound", fmt.Sprintf("there is no fault %q", text))
	}
	return nil, err
}

func (s *server) clearFaults(r *http.Request) (any, error) {
	return nil, s.Faults.Clear(r.Context())
}

func (s *server) setRateLimits(r *http.Request) (any, error) {
	setting, err := readStrict[control.RateLimits](r)
	if err != nil {
		return nil, err
	}
	if setting.Enabled == nil {
		return nil, badRequest(errors.New(`send {"enabled": true} or {"enabled": false}`))
	}
	return nil, s.Faults.SetRateLimits(r.Context(), *setting.Enabled)
}
