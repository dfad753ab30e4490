package portal

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// The end of a path names content as a client would: team/app, team/app:v1 or team/app@sha256:….

// repositoryOf returns the repository that a request's path names, and the ":tag" or "@digest" that follows it, if any.
func (p *portal) repositoryOf(r *http.Request) (repo repository, suffix string, err error) {
	registry, err := p.registryOf(r)
	if err != nil {
		return repo, "", err
	}
	name := r.PathValue("reference")
	if i := strings.IndexAny(name, ":@"); i >= 0 {
		name, suffix = name[:i], name[i:]
	}
	repo, err = p.findRepository(r.Context(), registry, name)
	if errors.Is(err, content.ErrRepositoryUnknown) {
		err = notFound(registry.Name+" has no repository "+name, "A repository exists from its first push until its last manifest is deleted.", registry.link())
	}
	return repo, suffix, err
}

// resolve returns the artifact that a suffix names, and the tag by which it does, if any.
func (p *portal) resolve(ctx context.Context, repo repository, suffix string) (a *artifact, tag content.TagInfo, err error) {
	name, isTag := strings.CutPrefix(suffix, ":")
	d, err := content.ParseDigest(strings.TrimPrefix(suffix, "@"))
	if isTag && content.ValidTag(name) {
		tag, err = p.Content.Tag(ctx, repo.stored(), name)
		d = tag.Digest
	}
	if err == nil {
		a, err = p.newInspector(repo).artifact(ctx, d)
	}
	if errors.Is(err, content.ErrDigestInvalid) || errors.Is(err, content.ErrTagUnknown) || errors.Is(err, content.ErrManifestUnknown) {
		err = notFound(repo.Name+suffix+" is not in "+repo.Registry.Name, "It may have been deleted, or not pushed yet.", repo.link())
	}
	return a, tag, err
}

func (p *portal) repositoryOrManifest(r *http.Request) (*page, error) {
	repo, suffix, err := p.repositoryOf(r)
	if err != nil {
		return nil, err
	}
	pager, err := newPager(r)
	if err != nil {
		return nil, err
	}
	if suffix == "" {
		return p.tags(r, repo, pager)
	}
	return p.manifest(r.Context(), repo, suffix, pager)
}

// manifestJSON sends a manifest exactly as it was pushed.
func (p *portal) manifestJSON(w http.ResponseWriter, r *http.Request) error {
	repo, suffix, err := p.repositoryOf(r)
	if err != nil {
		return err
	}
	a, _, err := p.resolve(r.Context(), repo, suffix)
	if err != nil {
		return err
	}
	send(w, http.StatusOK, "application/json", a.body)
	return nil
}
