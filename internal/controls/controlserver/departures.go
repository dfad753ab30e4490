package controlserver

import (
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/journal"
)

func (s *server) readDepartures(r *http.Request) (any, error) {
	from, err := strconv.ParseInt(r.URL.Query().Get("from"), 10, 64)
	if err != nil {
		return nil, badRequest(errors.New(`from must be 0 or the "next" of an earlier answer`))
	}
	page := s.Journal.Read(from)
	page.Entries = slices.DeleteFunc(page.Entries, func(e journal.Entry) bool { return !e.IsDeparture() })
	return page, nil
}

func (s *server) noteDeparture(r *http.Request) (any, error) {
	entry, err := readStrict[journal.Entry](r)
	if err != nil {
		return nil, err
	}
	if !entry.IsDeparture() {
		return nil, badRequest(errors.New("only a call to another host can be added to the journal"))
	}
	s.NoteDeparture(entry)
	return nil, nil
}
