package controlserver

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/gorilla/mux"

	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/controls/faults"
)

func (s *server) listFaults(r *http.Request) (any, error) {
	return s.Faults.List(r.Context())
}

func (s *server) addFault(r *http.Request) (any, error) {
	rule, err := readStrict[faults.Rule](r)
	if err != nil {
		return nil, err
	}
	fault, err := s.Faults.Add(r.Context(), rule)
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
