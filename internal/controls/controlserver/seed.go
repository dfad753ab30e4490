package controlserver

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/controls/seed"
)

// maxSeedPath bounds what every mistake repeats.
const maxSeedPath = 4096

// applySeed reads the seed first, so that neither a slow client nor a bad file holds up the other controls.
func (s *server) applySeed(r *http.Request) (any, error) {
	file := cmp.Or(r.URL.Query().Get("file"), "seed")
	if len(file) > maxSeedPath {
		return nil, badRequest(fmt.Errorf("the path of a seed may have at most %d bytes", maxSeedPath))
	}
	text, err := wire.ReadBody(r, seed.MaxBytes)
	if err != nil {
		return nil, badRequest(err)
	}
	parsed, err := seed.Parse(file, text)
	if err != nil {
		return nil, badRequest(err)
	}
	result, err := s.alone(func(r *http.Request) (any, error) { return s.Seeds.Apply(r.Context(), parsed) })(r)
	if _, isMistake := errors.AsType[*seed.Mistake](err); isMistake {
		return nil, badRequest(err)
	}
	return result, err
}
