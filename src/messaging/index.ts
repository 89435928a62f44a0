export { createInbox } from './create-inbox.js';
export type {
  Feed,
  FeedEntry,
  FeedOptions,
  FollowOptions,
  PostgresFeed,
} from './feeds/feed.js';
export {
  createFeed,
  type MemoryFeedOptions,
  type PostgresFeedOptions,
  postgresFeed,
  type RedisFeedOptions,
  redisFeed,
} from './feeds/open-feed.js';
export type { Inbox, InboxLimits, InboxOwner, OwnedInbox } from './inbox.js';
export { type PostgresTopicsOptions, postgresTopics } from './postgres-topics.js';
export type { RedisTopicsClient } from './redis-subscriber.js';
export { type RedisTopicsOptions, redisTopics } from './redis-topics.js';
export { createTopics, type Topics } from './topics.js';
