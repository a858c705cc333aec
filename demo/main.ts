import { mountInspector } from 'samekey/inspector';
import { mountCachePanel } from './cache-panel';
import { mountCityList } from './city-list';
import { cache, cities } from './data';
import { mountEditPanel } from './edit-panel';
import { element } from './page';
import { mountCountries, mountServerControls } from './server-controls';
import { mountWindowControls } from './window-controls';

mountWindowControls();
mountCityList();
mountEditPanel();
mountInspector(element('inspector'), cities, { cache });
await Promise.all([mountCachePanel(), mountCountries(), mountServerControls()]);
