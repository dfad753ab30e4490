package dataplane

import (
	"net/http"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content"
)

type deletedTagJSON struct {
	Tag       string        `json:"tag"`
	Digest    digest.Digest `json:"digest"`
	DeletedAt wire.TimeZ    `json:"deletedAt"`
}

func newDeletedTagJSON(tag content.DeletedTag) deletedTagJSON {
	return deletedTagJSON{Tag: tag.Name, Digest: tag.Digest, DeletedAt: wire.TimeZ{Time: tag.Deleted}}
}

func (s *server) listDeletedRepositories(w http.ResponseWriter, r *request) error {
	return writeCatalog(w, r, s.Content.DeletedRepositories)
}

func (s *server) listDeletedManifests(w http.ResponseWriter, r *request) error {
	return writeManifests(w, r, s.Content.DeletedManifests)
}

func (s *server) listDeletedTags(w http.ResponseWriter, r *request) error {
	tags, err := readPage(w, r, newDeletedTagJSON, func(page content.Page) (content.List[content.DeletedTag], error) {
		return s.Content.DeletedTags(r.Context(), r.repo(), page)
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		imageName
		Tags []deletedTagJSON `json:"tags"`
	}{r.imageName(), tags})
}

func (s *server) restoreManifest(w http.ResponseWriter, r *request) error {
	var body struct{ Tag string }
	if err := readOptionalJSON(r, &body); err != nil {
		return err
	}
	force := strings.EqualFold(r.URL.Query().Get("force"), "true")
	if err := s.Content.Restore(r.Context(), r.repo(), r.digest, body.Tag, force); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
