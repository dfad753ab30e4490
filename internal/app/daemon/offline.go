package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/acre-emulator/acre/internal/app/backends"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/clock"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// WithContent opens the content of an instance that is not running, for as long as use runs.
func WithContent(ctx context.Context, config Config, use func(*content.Store) error) (err error) {
	if _, err := os.Stat(config.Folder.Database()); err != nil && config.Storage == (backends.Locations{}) {
		return fmt.Errorf("%s holds no data of acre's: choose the folder with --data", config.Folder)
	}
	opened, err := config.open(ctx, instance.ControlPlane)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.DB.Close()) }()
	stored := clock.New(opened.DB, time.Now)
	if err := stored.Sync(ctx); err != nil {
		return err
	}
	store := content.New(content.Config{
		DB: opened.DB, Blobs: opened.Blobs, Resources: resources.NewStore(opened.DB), Now: stored.Now, Logger: opened.Logger,
	})
	return opened.DB.Maintain(ctx, func() error { return use(store) })
}
