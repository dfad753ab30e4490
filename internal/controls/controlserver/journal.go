package controlserver

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// cursorFormat holds a position in each plane's ring.
const cursorFormat = "%d-%d"

func (s *server) readJournal(r *http.Request) (any, error) {
	var controlFrom, dataFrom int64
	query := r.URL.Query()
	if cursor := query.Get("cursor"); cursor != "" {
		if _, err := fmt.Sscanf(cursor, cursorFormat, &controlFrom, &dataFrom); err != nil {
			return nil, badRequest(errors.New(`cursor must be the "next" of an earlier answer`))
		}
	}
	onlyDenied, err := strconv.ParseBool(query.Get("denied"))
	if err != nil && query.Has("denied") {
		return nil, badRequest(errors.New("denied must be true or false"))
	}

	var page control.JournalPage
	data, err := s.DataPlane.DataPlaneJournal(r.Context(), dataFrom)
	if err != nil {
		data, page.Incomplete = journal.Page{Next: dataFrom}, "the data plane does not answer: "+err.Error()
	}
	own := s.Journal.Read(controlFrom)
	page.Next = fmt.Sprintf(cursorFormat, own.Next, data.Next)
	page.Entries = slices.DeleteFunc(append(own.Entries, data.Entries...), func(e journal.Entry) bool { return onlyDenied && e.Reason == "" })
	slices.SortStableFunc(page.Entries, func(a, b journal.Entry) int { return a.Time.Compare(b.Time) })
	return page, nil
}
