package content

import (
	"context"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// What pulls and lists of tags read is remembered under two topics: its repository's, and its own below that.
// [Store.change] touches the repository's. [Store.add] touches only those that it names, so a push leaves the rest in memory.

// allTags stands for the lists of tags. No tag or digest has that name.
const allTags = "*"

// lookup names a tag or digest in a repository.
type lookup struct{ registryUID, repository, reference string }

// lookupBytes is about what a lookup and its small row take in memory.
const lookupBytes = 640

func (r Repo) lookup(reference string) lookup { return lookup{r.Registry.UID, r.Name, reference} }

// Clone is for keeping it: its strings may be slices of a whole request line.
func (l lookup) Clone() lookup {
	return lookup{l.registryUID, strings.Clone(l.repository), strings.Clone(l.reference)}
}

func repositoryTopic(registryUID, name string) sqldb.Topic {
	return sqldb.Topic(0).Sub(registryUID).Sub(name)
}

func (r Repo) topic() sqldb.Topic { return repositoryTopic(r.Registry.UID, r.Name) }

// tagPage names a page of a repository's tags, or of those of the manifest that is its reference.
type tagPage struct {
	lookup
	Page
}

// Clone is as for a lookup.
func (p tagPage) Clone() tagPage {
	return tagPage{p.lookup.Clone(), Page{strings.Clone(p.Last), p.Size, Order(strings.Clone(string(p.Order)))}}
}

// rememberTags returns a page of tags. weigh gives about how many bytes one takes.
func rememberTags[T any](ctx context.Context, s *Store, memo *sqldb.Memo[tagPage, List[T]], repo Repo, manifest digest.Digest, page Page,
	weigh func(T) int, read func() (List[T], error),
) (List[T], error) {
	key, topic := tagPage{repo.lookup(string(manifest)), page}, repo.topic()
	return memo.Get(ctx, s.db, key, func() (List[T], int, error) {
		list, err := read()
		list, err = inRepository(ctx, s, repo, list, err)
		size := lookupBytes + len(page.Last)
		for _, item := range list.Items {
			size += weigh(item)
		}
		return list, size, err
	}, topic, topic.Sub(allTags))
}
