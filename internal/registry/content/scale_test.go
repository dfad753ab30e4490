package content_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
)

// BenchmarkScale measures lookups and pages at two sizes, of which the second is ten times the first.
// There is one manifest for every ten tags.
func BenchmarkScale(b *testing.B) {
	for _, tags := range []int{10_000, 100_000} {
		w := newWorld(b)
		w.fill(tags)
		middle := fmt.Sprintf("v%06d", tags/2)
		tag := must(w.Store.Tag(w.ctx, w.repo, middle))
		byName, newest := content.Page{Size: 100, Last: middle}, content.Page{Size: tags / 2, Order: content.NewestFirst}
		newest.Last, newest.Size = must(w.Store.Tags(w.ctx, w.repo, "", newest)).Next, 100
		pulls := 0
		// Nobody has asked a new store for a page, so its answer cannot come from memory.
		forgetful := func() *content.Store { return content.New(w.Config) }
		for _, work := range []struct {
			name string
			do   func() error
		}{
			{"manifest by tag", func() error {
				pulls++ // a new tag each time, or the answer would come from memory
				return errOf(w.Store.Manifest(w.ctx, w.repo, content.Pull{Tag: fmt.Sprintf("v%06d", pulls*7919%tags)}))
			}},
			{"repository", func() error { return errOf(w.Store.Repository(w.ctx, w.repo)) }},
			{"tag names", func() error { return errOf(forgetful().TagNames(w.ctx, w.repo, byName)) }},
			{"tags by time", func() error { return errOf(forgetful().Tags(w.ctx, w.repo, "", newest)) }},
			{"tags of a manifest", func() error { return errOf(forgetful().Tags(w.ctx, w.repo, tag.Digest, content.Page{Size: 100})) }},
			{"tags of a manifest by time", func() error {
				return errOf(forgetful().Tags(w.ctx, w.repo, tag.Digest, content.Page{Size: 100, Order: content.NewestFirst}))
			}},
			{"manifests by time", func() error {
				return errOf(w.Store.Manifests(w.ctx, w.repo, content.Page{Size: 100, Order: content.NewestFirst}))
			}},
			{"referrers", func() error { return errOf(w.Store.Referrers(w.ctx, w.repo, tag.Digest, "", content.Page{Size: 100})) }},
			{"deleted manifests", func() error { return errOf(w.Store.DeletedManifests(w.ctx, w.repo, content.Page{Size: 100})) }},
			{"idle sweep", func() error { return w.Store.Sweep(w.ctx) }},
			{"push and delete", func() error {
				image := contenttest.NewImage("passing")
				must(0, contenttest.Push(w.ctx, w.Store, w.repo, image, "passing"))
				return w.Store.DeleteManifest(w.ctx, w.repo, image.Digest)
			}},
		} {
			b.Run(fmt.Sprintf("%s/tags=%d", work.name, tags), func(b *testing.B) {
				for b.Loop() {
					w.want(work.do(), nil)
				}
			})
		}
	}
}

func (w *world) fill(tags int) {
	config := w.Config
	config.Notify = nil
	w.Store = content.New(config)
	w.Push(w.repo, contenttest.NewImage())
	w.want(w.DB.Write(w.ctx, func(ctx context.Context) error {
		for i := 0; i < tags; i += 10 {
			push := content.Push{Body: fmt.Appendf(nil, `{"schemaVersion":2,"manifests":[],"annotations":{"n":"%d"}}`, i)}
			for j := range 10 {
				push.Tags = append(push.Tags, fmt.Sprintf("v%06d", i+j))
			}
			w.Advance(1000)
			must(w.Store.PutManifest(ctx, w.repo, push))
		}
		return nil
	}), nil)
}

// BenchmarkRegistries measures finding a registry and one of its manifests, among few and among many.
func BenchmarkRegistries(b *testing.B) {
	for _, count := range []int{100, 1000} {
		w := newWorld(b)
		for i := range count {
			w.Push(content.Repo{Registry: w.NewRegistry(fmt.Sprint("registry", i)), Name: "app"}, contenttest.NewImage(), "1")
		}
		lookUp := func(i int) {
			registry := must(w.Resources.RegistryByLabel(w.ctx, fmt.Sprint("registry", i%count)))
			must(w.Store.Manifest(w.ctx, content.Repo{Registry: registry, Name: "app"}, content.Pull{Tag: "1"}))
		}
		for i := range count {
			lookUp(i) // the first lookup of a registry decodes it
		}
		b.Run(fmt.Sprint("registries=", count), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				lookUp(i)
			}
		})
	}
}

// BenchmarkPutBlob shows in its B/op that memory does not grow with a blob.
func BenchmarkPutBlob(b *testing.B) {
	for _, size := range []int64{16 << 10, 256 << 20} {
		b.Run(fmt.Sprint("bytes=", size), func(b *testing.B) {
			w := newWorld(b)
			data := func() io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }
			d := must(digest.FromReader(data()))
			b.SetBytes(size)
			b.ReportAllocs()
			for b.Loop() {
				w.want(w.Store.PutBlob(w.ctx, w.repo, d, data()), nil)
			}
		})
	}
}
