package content_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/blobs"
)

var modelSeeds = flag.Uint64("seeds", 4, "how many random histories TestAgainstModel runs")

// modelRepo is what a repository should hold, in the simplest terms.
type modelRepo struct {
	live, deleted map[digest.Digest]contenttest.Image
	tags          map[string]digest.Digest
	lockedTags    map[string]bool
}

// history applies random operations to a store and to a model of it.
type history struct {
	*world
	random *rand.Rand
	soft   bool
	images []contenttest.Image
	repos  map[string]*modelRepo
}

// Odd seeds run with soft delete on. A failure replays with -run TestAgainstModel/seed=N.
func TestAgainstModel(t *testing.T) {
	for seed := range *modelSeeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			h := &history{world: newWorld(t), random: rand.New(rand.NewPCG(seed, 0)), soft: seed%2 == 1, repos: map[string]*modelRepo{}}
			if h.soft {
				h.setPolicies(softDelete(1))
			}
			for i := range 6 {
				h.images = append(h.images, contenttest.NewImage(fmt.Sprint("base", i%2), fmt.Sprint("top", i)))
			}
			h.images = append(h.images, contenttest.NewIndex(oci.MediaTypeImageIndex, h.images[0]))
			for _, name := range []string{"a", "a/b"} {
				h.repos[name] = &modelRepo{map[digest.Digest]contenttest.Image{}, map[digest.Digest]contenttest.Image{}, map[string]digest.Digest{}, map[string]bool{}}
			}
			for range 200 {
				h.step()
				h.compare()
			}
		})
	}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (h *history) step() {
	name, image, tag := pick(h.random, "a", "a/b"), pick(h.random, h.images...), pick(h.random, "v1", "V1", "v2", "latest")
	repo, model := h.sibling(name), h.repos[name]
	_, isLive := model.live[image.Digest]
	_, isDeleted := model.deleted[image.Digest]
	_, hasChild := model.live[h.images[0].Digest]
	_, isTagged := model.tags[tag]
	anyLocked := func(match func(digest.Digest) bool) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(model.lockedTags)), func(tag string) bool { return match(model.tags[tag]) })
	}
	switch h.random.IntN(12) {
	case 0, 1, 2, 3:
		allowed := !isDeleted && !model.lockedTags[tag] && (image.Blobs != nil || hasChild)
		if h.outcome("push", contenttest.Push(h.ctx, h.Store, repo, image, tag), allowed) {
			model.live[image.Digest], model.tags[tag] = image, image.Digest
		}
	case 4:
		if h.outcome("untag", errOf(h.Store.DeleteTag(h.ctx, repo, tag)), isTagged && !model.lockedTags[tag]) {
			delete(model.tags, tag)
		}
	case 5, 6:
		allowed := isLive && !anyLocked(func(d digest.Digest) bool { return d == image.Digest })
		if h.outcome("delete", h.Store.DeleteManifest(h.ctx, repo, image.Digest), allowed) {
			h.forget(model, image)
		}
	case 7:
		allowed := len(model.live) > 0 && len(model.lockedTags) == 0
		if h.outcome("delete repository", errOf(h.Store.DeleteRepository(h.ctx, repo)), allowed) {
			for _, image := range model.live {
				h.forget(model, image)
			}
		}
	case 8:
		if h.outcome("restore", h.Store.Restore(h.ctx, repo, image.Digest, "", false), isDeleted) {
			model.live[image.Digest] = image
			delete(model.deleted, image.Digest)
		}
	case 9:
		h.toggleLock(repo, model, tag, isTagged)
	case 10:
		h.collect()
	case 11:
		h.expire()
	}
}

// outcome checks that an operation was refused, for a reason of the store's own, exactly when the model says so.
func (h *history) outcome(operation string, err error, allowed bool) bool {
	h.t.Helper()
	_, locked := errors.AsType[*content.LockedError](err)
	_, missing := errors.AsType[*content.MissingError](err)
	refused := locked || missing || slices.ContainsFunc(
		[]error{content.ErrTagUnknown, content.ErrManifestUnknown, content.ErrRepositoryUnknown, content.ErrSoftDeleted},
		func(refusal error) bool { return errors.Is(err, refusal) })
	if allowed && err != nil || !allowed && !refused {
		h.t.Fatalf("%s: the model allows it: %v, but the store says: %v", operation, allowed, err)
	}
	return allowed
}

func (h *history) forget(model *modelRepo, image contenttest.Image) {
	delete(model.live, image.Digest)
	maps.DeleteFunc(model.tags, func(_ string, d digest.Digest) bool { return d == image.Digest })
	if h.soft {
		model.deleted[image.Digest] = image
	}
}

func (h *history) toggleLock(repo content.Repo, model *modelRepo, tag string, isTagged bool) {
	change := content.LockChange{Clear: content.WriteLock}
	if len(model.lockedTags) == 0 {
		change = content.LockChange{Set: content.WriteLock}
	}
	delete(model.lockedTags, tag)
	if h.outcome("lock", errOf(h.Store.UpdateTag(h.ctx, repo, tag, change)), isTagged) && change.Set != 0 {
		model.lockedTags[tag] = true
	}
}

// expire lets every grace run out. Exactly the blobs of live images must then remain.
func (h *history) expire() {
	h.sweepAfter(2 * day)
	h.collect()
	needed := map[string]bool{}
	for _, model := range h.repos {
		clear(model.deleted)
		for _, image := range model.live {
			for _, blob := range image.Blobs {
				needed[string(blob)] = true
			}
		}
	}
	h.equal(len(h.objects(blobs.Sealed)), len(needed))
}

// walk reads a whole list in pages of two.
func walk[T any](order content.Order, read func(content.Page) (content.List[T], error)) (all []T) {
	for page := (content.Page{Size: 2, Order: order}); ; {
		list := must(read(page))
		if all, page.Last = append(all, list.Items...), list.Next; list.Next == "" {
			return all
		}
	}
}

func (h *history) compare() {
	var catalog []string
	for _, name := range slices.Sorted(maps.Keys(h.repos)) {
		repo, model := h.sibling(name), h.repos[name]
		deleted := walk(content.ByName, func(p content.Page) (content.List[content.ManifestInfo], error) {
			return h.Store.DeletedManifests(h.ctx, repo, p)
		})
		h.equal(digestsOf(deleted), slices.Sorted(maps.Keys(model.deleted)))
		if len(model.live) == 0 {
			h.want(errOf(h.Store.Repository(h.ctx, repo)), content.ErrRepositoryUnknown)
			continue
		}
		catalog = append(catalog, name)
		h.compareRepository(repo, model)
	}
	h.equal(must(h.Store.Repositories(h.ctx, h.repo.Registry, content.Page{Size: 10})).Items, catalog)
}

func (h *history) compareRepository(repo content.Repo, model *modelRepo) {
	info, order := must(h.Store.Repository(h.ctx, repo)), pick(h.random, content.ByName, content.OldestFirst, content.NewestFirst)
	h.equal([]int64{info.Manifests, info.Tags}, []int64{int64(len(model.live)), int64(len(model.tags))})
	tags := map[string]digest.Digest{}
	for _, tag := range walk(order, func(p content.Page) (content.List[content.TagInfo], error) { return h.Store.Tags(h.ctx, repo, "", p) }) {
		tags[tag.Name] += tag.Digest // so that one listed twice shows
	}
	h.equal(tags, model.tags)
	manifests := walk(order, func(p content.Page) (content.List[content.ManifestInfo], error) {
		return h.Store.Manifests(h.ctx, repo, p)
	})
	h.equal(digestsOf(manifests), slices.Sorted(maps.Keys(model.live)))
	for _, image := range model.live {
		h.want(h.pull(repo, image), nil)
	}
}

func digestsOf(manifests []content.ManifestInfo) (digests []digest.Digest) {
	for _, manifest := range manifests {
		digests = append(digests, manifest.Digest)
	}
	slices.Sort(digests)
	return digests
}
