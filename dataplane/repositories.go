package dataplane

import (
	"context"
	"errors"
	"net/http"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func (s *server) listRepositories(w http.ResponseWriter, r *request) error {
	return writeCatalog(w, r, s.Content.Repositories)
}

func writeCatalog(w http.ResponseWriter, r *request, list func(context.Context, *resources.Registry, content.Page) (content.List[string], error)) error {
	names, err := readPage(w, r, asIs, func(page content.Page) (content.List[string], error) { return list(r.Context(), r.registry, page) })
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, map[string][]string{"repositories": names})
}

func (s *server) getRepository(w http.ResponseWriter, r *request) error {
	info, err := s.Content.Repository(r.Context(), r.repo())
	if err != nil {
		return err
	}
	return writeRepository(w, r, info)
}

func (s *server) updateRepository(w http.ResponseWriter, r *request) error {
	patch, err := r.attributePatch()
	if err != nil {
		return err
	}
	info, err := s.Content.UpdateRepository(r.Context(), r.repo(), patch.locks())
	if err != nil {
		return err
	}
	return writeRepository(w, r, info)
}

func writeRepository(w http.ResponseWriter, r *request, info content.RepositoryInfo) error {
	return writeJSON(w, http.StatusOK, repositoryJSON{
		imageName: r.imageName(), times: newTimes(info.Created, info.Updated),
		ManifestCount: info.Manifests, TagCount: info.Tags, Attributes: attributesOf(info.Locks),
	})
}

func (s *server) deleteRepository(w http.ResponseWriter, r *request) error {
	removed, err := s.Content.DeleteRepository(r.changeContext(), r.repo())
	if errors.Is(err, content.ErrRepositoryUnknown) {
		return newError(http.StatusNotFound, "NAME_UNKNOWN", "repository name not known to registry").withDetail(map[string]string{"name": r.repository})
	} else if err != nil {
		return err
	}
	setRequestIDs(w.Header(), r)
	return writeJSON(w, http.StatusAccepted, struct {
		Manifests []digest.Digest `json:"manifestsDeleted"`
		Tags      []string        `json:"tagsDeleted"`
	}(removed))
}
