package imports

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/singleflight"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/images"
	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	// checkTimeout is how long a pull of a cached tag waits to hear whether the tag has moved.
	checkTimeout = 3 * time.Second
	// quietPeriod is how long an upstream that let that time pass is not asked again.
	quietPeriod = 30 * time.Second
	// maxRemembered bounds the sessions and the silent hosts that are kept.
	maxRemembered = 256
)

// Cache gives cache rules their effect: it is the data plane's Upstream.
// All that it holds in memory only saves time, so replicas need share none of it.
type Cache struct {
	ruleBook
	sessions *lru.Cache[images.Address, *images.Remote]
	// silent has the time, by the real clock, at which each host last failed to answer.
	silent       *lru.Cache[string, time.Time]
	checkTimeout time.Duration

	// Calls upstream run under lifetime, each with a read lock on open, and not under the request
	// that caused them: a client that tires of waiting for a large image finds it there when it retries.
	lifetime  context.Context
	stop      context.CancelFunc
	open      sync.RWMutex
	downloads singleflight.Group
}

// NewCache returns a cache. It does no I/O.
func NewCache(config Config) *Cache {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	c := &Cache{ruleBook: ruleBook{config: config}, checkTimeout: checkTimeout}
	c.sessions, _ = lru.New[images.Address, *images.Remote](maxRemembered) // only a size below 1 is an error
	c.silent, _ = lru.New[string, time.Time](maxRemembered)
	c.lifetime, c.stop = context.WithCancel(context.Background())
	return c
}

// Close ends the downloads in progress and waits for them.
func (c *Cache) Close() {
	c.stop()
	c.open.Lock()
	defer c.open.Unlock()
	c.sessions.Purge()
}

// Manifest brings a tag or digest into the store, or up to date, if a rule covers the repository.
// An image comes with its blobs. An index comes alone, and each of its images when it is asked for.
func (c *Cache) Manifest(ctx context.Context, repo content.Repo, reference string) error {
	from, covered, err := c.originOf(ctx, repo)
	if err != nil || !covered {
		return err
	}
	target := images.Stored{Store: c.config.Content, Repo: repo, Partial: true}
	cached, err := target.Head(ctx, reference)
	switch {
	case errors.Is(err, content.ErrManifestUnknown):
	case err != nil || images.IsDigest(reference):
		return err
	case !c.hasMoved(ctx, from, reference, cached):
		return nil
	}
	return c.download(ctx, from, repo, "manifests/"+reference, func(ctx context.Context, source upstream) error {
		return copyManifest(ctx, source, target, reference)
	})
}

func copyManifest(ctx context.Context, source upstream, target images.Stored, reference string) error {
	image, err := images.Resolve(ctx, source, reference, images.Selection{IndexOnly: true})
	if err != nil {
		return err
	}
	// Another download may have got there first. Storing it again would send a second event.
	if cached, err := target.Head(ctx, reference); err == nil && cached == image.Digest() {
		return nil
	}
	if images.IsDigest(reference) {
		return image.CopyTo(ctx, target, "")
	}
	return image.CopyTo(ctx, target, reference)
}

// Blob brings a blob into the store, if a rule covers the repository.
func (c *Cache) Blob(ctx context.Context, repo content.Repo, d digest.Digest) error {
	from, covered, err := c.originOf(ctx, repo)
	if err != nil || !covered {
		return err
	}
	return c.download(ctx, from, repo, "blobs/"+string(d), func(ctx context.Context, source upstream) error {
		data, err := source.OpenBlob(ctx, d)
		if err != nil {
			return err
		}
		defer data.Close()
		return images.Stored{Store: c.config.Content, Repo: repo}.PutBlob(ctx, oci.Descriptor{Digest: d}, data)
	})
}

// Referrers lists what refers to a subject upstream and is not in the store, if a rule covers the repository.
// Each comes into the store when it is pulled.
func (c *Cache) Referrers(ctx context.Context, repo content.Repo, subject digest.Digest) (missing []oci.Descriptor, err error) {
	from, covered, err := c.originOf(ctx, repo)
	if err != nil || !covered {
		return nil, err
	}
	var all []oci.Descriptor
	err = c.withUpstream(ctx, from, func(source upstream) (err error) {
		all, err = source.Referrers(ctx, subject)
		return err
	})
	if err != nil {
		return nil, from.wrapError(err)
	}
	for _, referrer := range all {
		if _, err := c.config.Content.ManifestInfo(ctx, repo, referrer.Digest); errors.Is(err, content.ErrManifestUnknown) {
			missing = append(missing, referrer)
		} else if err != nil {
			return nil, err
		}
	}
	return missing, nil
}

// hasMoved reports whether the upstream has another manifest under a cached tag. If it cannot tell, it has not.
func (c *Cache) hasMoved(ctx context.Context, from origin, tag string, cached digest.Digest) (moved bool) {
	if since, silent := c.silent.Get(from.host); silent && time.Since(since) < quietPeriod {
		return false
	}
	check, cancel := context.WithTimeout(c.lifetime, c.checkTimeout)
	defer cancel()
	err := c.withUpstream(check, from, func(source upstream) error {
		current, err := source.Head(check, tag)
		moved = err == nil && current != cached
		return err
	})
	if err != nil {
		c.config.Logger.WarnContext(ctx, "serving a cached image as it is", "tag", tag, "error", from.wrapError(err))
		if check.Err() != nil {
			c.silent.Add(from.host, time.Now())
		}
	}
	return moved
}

// download runs fetch, once for all who want the same thing at the same time, and waits for it until ctx ends.
func (c *Cache) download(ctx context.Context, from origin, repo content.Repo, what string, fetch func(context.Context, upstream) error) error {
	if refusesTrustedServices(repo.Registry) {
		return from.wrapError(fmt.Errorf("the registry %s restricts network access and does not allow trusted services", repo.Registry.Name))
	}
	epoch, err := c.config.DB.Epoch(ctx)
	if err != nil {
		return err
	}
	done := c.downloads.DoChan(fmt.Sprint(epoch, " ", repo.Registry.UID, "/", repo.Name, " ", what), func() (any, error) {
		c.open.RLock()
		defer c.open.RUnlock()
		if err := c.lifetime.Err(); err != nil {
			return nil, err
		}
		ctx, stop := jobs.Fence(c.lifetime, c.config.DB, func(ctx context.Context) (bool, error) { return c.stillWanted(ctx, epoch, repo.Registry) })
		defer stop()
		err := c.withUpstream(ctx, from, func(source upstream) error { return fetch(ctx, source) })
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, err
	})
	select {
	case result := <-done:
		return from.wrapError(result.Err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// stillWanted reports whether a download may go on: a reset, a restore and the deletion of its registry each end it.
func (c *Cache) stillWanted(ctx context.Context, began int64, registry *resources.Registry) (bool, error) {
	if epoch, err := c.config.DB.Epoch(ctx); err != nil || epoch != began {
		return false, err
	}
	_, err := c.config.Resources.RegistryByUID(ctx, registry.UID)
	if errors.Is(err, resources.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
