/** @module samekey/redis */

export type { RedisClient } from './client';
export { redisStorage, type RedisStorageOptions } from './redis-storage';
