package dataplane

import (
	"net/http"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
)

func (s *server) listTagNames(w http.ResponseWriter, r *request) error {
	names, err := readPage(w, r, asIs, func(page content.Page) (content.List[string], error) {
		return s.Content.TagNames(r.Context(), r.repo(), page)
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		Name string   `json:"name"`
		Tags []string `json:"tags"`
	}{r.repository, names})
}

func (s *server) listTags(w http.ResponseWriter, r *request) (err error) {
	var manifest digest.Digest
	if filter := r.URL.Query().Get("digest"); filter != "" {
		if manifest, err = content.ParseDigest(filter); err != nil {
			return err
		}
	}
	tags, err := readPage(w, r, newTagJSON, func(page content.Page) (content.List[content.TagInfo], error) {
		return s.Content.Tags(r.Context(), r.repo(), manifest, page)
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		imageName
		Tags []tagJSON `json:"tags"`
	}{r.imageName(), tags})
}

func (s *server) getTag(w http.ResponseWriter, r *request) error {
	tag, err := s.Content.Tag(r.Context(), r.repo(), r.tag)
	if err != nil {
		return err
	}
	return writeTag(w, r, tag)
}

func (s *server) updateTag(w http.ResponseWriter, r *request) error {
	patch, err := r.attributePatch()
	if err != nil {
		return err
	}
	tag, err := s.Content.UpdateTag(r.Context(), r.repo(), r.tag, patch.locks())
	if err != nil {
		return err
	}
	return writeTag(w, r, tag)
}

func writeTag(w http.ResponseWriter, r *request, tag content.TagInfo) error {
	return writeJSON(w, http.StatusOK, struct {
		imageName
		Tag tagJSON `json:"tag"`
	}{r.imageName(), newTagJSON(tag)})
}

func (s *server) deleteTag(w http.ResponseWriter, r *request) error {
	manifest, err := s.Content.DeleteTag(r.Context(), r.repo(), r.tag)
	if err != nil {
		return err
	}
	setRequestIDs(w.Header(), r)
	w.Header().Set("X-Ms-Int-Docker-Content-Digest", string(manifest))
	w.WriteHeader(http.StatusAccepted)
	return nil
}
